//! Lie groups, canonical coordinates and symmetry discovery for differential equations.
