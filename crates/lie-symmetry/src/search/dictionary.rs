//! The functions that generators are built from: monomials, and what the equation itself suggests.

use ode_expr::{Expr, Function, Node};

use super::samples::Term;
use crate::symbolic::{Polynomial, antiderivative, common_factor, power_terms, snap};

/// Larger subexpressions are not used, nor more than a few of each kind.
const MAX_SIZE: usize = 90;
const MAX_FACTORS: usize = 12;
const MAX_KERNELS: usize = 10;

/// x^i y^j for `lowest <= i, j` and `|i| + |j| <= degree`, simplest first.
pub(super) fn monomials(lowest: i32, degree: i32) -> Vec<Expr> {
    let mut powers: Vec<(i32, i32)> = (lowest..=degree)
        .flat_map(|i| (lowest..=degree).map(move |j| (i, j)))
        .collect();
    powers.retain(|(i, j)| i.abs() + j.abs() <= degree);
    powers.sort_by_key(|&(i, j)| {
        (
            i.abs() + j.abs() + i32::from(i < 0) + i32::from(j < 0),
            j.abs(),
            -i,
        )
    });
    let (x, y) = (Expr::variable(0), Expr::variable(1));
    powers
        .into_iter()
        .map(|(i, j)| x.powf(i.into()) * y.powf(j.into()))
        .collect()
}

/// Each function in each of the directions.
pub(super) fn terms(functions: &[Expr], directions: &[usize]) -> Vec<Term> {
    let both = |function: &Expr| {
        directions
            .iter()
            .map(|&direction| Term {
                function: function.clone(),
                direction,
            })
            .collect::<Vec<_>>()
    };
    functions.iter().flat_map(both).collect()
}

/// The distinct products of one function from each list, in the order of the first.
pub(super) fn products(left: &[Expr], right: &[Expr]) -> Vec<Expr> {
    distinct(left.iter().flat_map(|a| right.iter().map(move |b| a * b)))
}

pub(super) fn distinct(functions: impl IntoIterator<Item = Expr>) -> Vec<Expr> {
    let mut seen = std::collections::HashSet::new();
    functions
        .into_iter()
        .filter(|function| seen.insert(function.clone()))
        .collect()
}

pub(super) fn without_coefficient(expr: &Expr) -> Expr {
    Expr::product(expr.factors().1.to_vec())
}

/// The parts of f that are functions of x and y alone.
#[derive(Default)]
pub(super) struct Ingredients {
    /// Functions, other than x and y, whose zeros are special: denominators, radicands and factors.
    pub factors: Vec<Expr>,
    /// Roots, exponentials, logarithms and the like, with the partners that their derivatives bring.
    pub kernels: Vec<Expr>,
    /// The real linear and quadratic factors of those `factors` that are polynomials in one variable.
    pub irreducibles: Vec<Expr>,
    /// The denominator of f as a single fraction.
    pub denominator: Option<Expr>,
    /// The functions of x alone or y alone that f is a sum of products of.
    shapes: Vec<(usize, Expr)>,
}

fn is_usable(expr: &Expr) -> bool {
    (1..=2).contains(&expr.arity()) && expr.written_size() <= MAX_SIZE
}

/// The one variable that the expression depends on.
pub(super) fn only_variable(expr: &Expr) -> Option<usize> {
    (0..2).find(|&variable| expr.depends_on(variable) && !expr.depends_on(1 - variable))
}

impl Ingredients {
    pub fn new(f: &Expr) -> Ingredients {
        let mut found = Ingredients::default();
        for part in f.subexpressions().iter().filter(|part| is_usable(part)) {
            found.collect(part);
        }
        for part in f.terms().iter().flat_map(|term| term.factors().1) {
            found.add_factor(part.as_power().0);
        }
        if f.written_size() <= 4 * MAX_SIZE {
            let common = common_factor(f.terms().iter());
            let below = common
                .factors()
                .1
                .iter()
                .filter(|factor| factor.as_power().1 < 0.0);
            found.denominator = Some(Expr::product(below.map(Expr::recip))).filter(is_usable);
            found.add_factor(&Expr::sum(f.terms().iter().map(|term| term / &common)));
            for term in f.expand().terms() {
                for variable in 0..2 {
                    let own = term.factors().1.iter().filter(|factor| {
                        factor.arity() <= 2 && only_variable(factor) == Some(variable)
                    });
                    found.shapes.push((variable, Expr::product(own.cloned())));
                }
            }
        }
        for (list, limit) in [
            (&mut found.factors, MAX_FACTORS),
            (&mut found.kernels, MAX_KERNELS),
        ] {
            *list = distinct(std::mem::take(list));
            list.sort_by_key(Expr::written_size);
            list.truncate(limit);
        }
        for (variable, polynomial) in found.polynomials() {
            if polynomial.degree() == 1 {
                found.irreducibles.push(polynomial.to_expr(variable));
                continue;
            }
            let roots = polynomial
                .roots()
                .into_iter()
                .filter(|(root, _)| root.norm() > 0.0);
            found
                .irreducibles
                .extend(roots.map(|(root, _)| Polynomial::with_root(root).to_expr(variable)));
        }
        found.irreducibles = distinct(found.irreducibles);
        found.irreducibles.truncate(MAX_FACTORS);
        found
    }

    fn polynomials(&self) -> Vec<(usize, Polynomial)> {
        let read = |factor: &Expr| {
            only_variable(factor).and_then(|v| Some((v, Polynomial::from_expr(factor, v)?)))
        };
        self.factors.iter().filter_map(read).collect()
    }

    fn collect(&mut self, part: &Expr) {
        use Function::*;
        match (part.node(), part.as_power()) {
            (Node::Power(_), (base, power)) if power != 1.0 => {
                self.add_factor(base);
                if power.fract() != 0.0 {
                    self.kernels.push(base.powf(snap(power - power.floor())));
                }
            }
            (Node::Call(Sin | Cos | Tan, u), _) => self.add_pair(u, [Sin, Cos]),
            (Node::Call(Sinh | Cosh | Tanh, u), _) => self.add_pair(u, [Sinh, Cosh]),
            (Node::Call(Exp, u), _) => {
                self.kernels.push(part.clone());
                self.kernels.extend(
                    u.terms()
                        .iter()
                        .filter(|term| term.arity() > 0)
                        .map(Expr::exp),
                );
            }
            (Node::Call(function, u), _) => {
                self.kernels.push(part.clone());
                self.factors.push(part.clone());
                if *function == Ln {
                    self.add_factor(u);
                }
            }
            (Node::Power(_) | Node::Angle(_), _) => self.kernels.push(part.clone()),
            _ => {}
        }
    }

    fn add_pair(&mut self, argument: &Expr, pair: [Function; 2]) {
        for function in pair {
            self.kernels.push(argument.apply(function));
            self.factors.push(argument.apply(function));
        }
    }

    /// Adds a sum, without what its terms have in common, and any factor in one variable that it has.
    fn add_factor(&mut self, expr: &Expr) {
        if expr.terms().len() < 2 || !is_usable(expr) {
            return;
        }
        let common = common_factor(expr.terms().iter());
        let primitive = Expr::sum(expr.terms().iter().map(|term| term / &common));
        let is_monomial = common
            .factors()
            .1
            .iter()
            .all(|f| matches!(f.as_power().0.node(), Node::Variable(_)));
        let primitive = if is_monomial { primitive } else { expr.clone() };
        if only_variable(&primitive).is_none() {
            for variable in 0..2 {
                let coefficients = power_terms(&primitive, variable)
                    .into_iter()
                    .map(|(c, _)| without_coefficient(&c));
                self.factors
                    .extend(coefficients.filter(|c| c.terms().len() > 1).take(2));
            }
        }
        if is_usable(&primitive) {
            self.factors.push(primitive);
        }
    }

    /// x, y and the factors, with each polynomial in one variable replaced by its irreducible factors.
    pub fn bases(&self) -> Vec<Expr> {
        let is_split = |factor: &&Expr| {
            only_variable(factor).is_some_and(|v| Polynomial::from_expr(factor, v).is_some())
        };
        let whole = self.factors.iter().filter(|factor| !is_split(factor));
        distinct(
            [Expr::variable(0), Expr::variable(1)]
                .into_iter()
                .chain(self.irreducibles.iter().chain(whole).cloned()),
        )
    }

    /// Candidates, other than logarithms of bases, for the terms of the exponent in exp(u): what
    /// integrating the parts of f can give. `degree` bounds the powers.
    pub fn exponents(&self, degree: i32) -> Vec<Expr> {
        let mut found = Vec::new();
        for power in (1..=degree).flat_map(|p| [p, -p]) {
            found.extend([0, 1].map(|variable| Expr::variable(variable).powf(power.into())));
        }
        for irreducible in &self.irreducibles {
            let variable = irreducible.arity() - 1;
            found.push(irreducible.recip());
            if irreducible.linear_in(variable).is_none() {
                found.extend(antiderivative(&irreducible.recip(), variable));
                found.push(Expr::variable(variable) / irreducible);
            }
        }
        found.extend(self.kernels.iter().cloned());
        let of_kernels = self
            .kernels
            .iter()
            .filter_map(|k| Some((only_variable(k)?, k.recip())));
        for (variable, shape) in self
            .shapes
            .iter()
            .cloned()
            .chain(of_kernels)
            .take(40)
            .filter(|(_, shape)| is_usable(shape))
        {
            let Some(integral) = antiderivative(&shape, variable) else {
                continue;
            };
            found.extend(
                integral
                    .terms()
                    .iter()
                    .map(without_coefficient)
                    .filter(|term| is_usable(term) && term.kinks().is_empty()),
            );
        }
        distinct(found)
    }

    /// Single functions that may multiply a polynomial generator.
    pub fn multipliers(&self) -> Vec<Expr> {
        let both_ways = self
            .kernels
            .iter()
            .chain(&self.factors)
            .flat_map(|part| [part.recip(), part.clone()]);
        let mut found = distinct(self.denominator.iter().map(Expr::recip).chain(both_ways));
        found.retain(|multiplier| multiplier.arity() > 0);
        found
    }
}
