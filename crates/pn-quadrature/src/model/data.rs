//! Nodes and values, checked and brought to a standard form.

use crate::Error;
use crate::numeric::extent;

/// The linear-time path then takes about 2 GB.
pub(crate) const MAX_NODES: usize = 10_000_000;

pub(crate) fn check_node_count(nodes: usize) -> Result<(), Error> {
    Error::require(nodes > 0, "the number of nodes", 0.0, "at least 1")?;
    Error::require_at_most(
        "nodes",
        nodes,
        MAX_NODES,
        "use fewer, or integrate in parts",
    )
}

pub(crate) fn check_finite(nodes: &[f64], values: &[f64], dimension: usize) -> Result<(), Error> {
    Error::require_length("`nodes`", nodes.len(), values.len() * dimension)?;
    for (node, &value) in nodes.chunks(dimension).zip(values) {
        if !value.is_finite() || node.iter().any(|x| !x.is_finite()) {
            return Err(Error::NonFinite {
                node: node.to_vec(),
                value,
            });
        }
    }
    Ok(())
}

/// Nodes in lexicographic order, perhaps with repeats merged.
#[derive(Debug, Clone)]
pub(crate) struct Sites {
    pub(crate) coordinates: Vec<f64>,
    pub(crate) dimension: usize,
    /// For each node as given, its site.
    site_of: Vec<usize>,
}

impl Sites {
    pub(crate) fn new(nodes: &[f64], dimension: usize, merge: bool) -> Result<Self, Error> {
        let count = nodes.len().div_ceil(dimension);
        check_node_count(count)?;
        Error::require_length("`nodes`", nodes.len(), count * dimension)?;
        if let Some(&x) = nodes.iter().find(|x| !x.is_finite()) {
            Error::require(false, "a node's coordinate", x, "finite")?;
        }
        let node = |i: usize| &nodes[i * dimension..(i + 1) * dimension];
        let mut order: Vec<(f64, usize)> = (0..count).map(|i| (node(i)[0] + 0.0, i)).collect();
        order.sort_unstable_by(|a, b| {
            let rest = || {
                node(a.1)
                    .partial_cmp(node(b.1))
                    .unwrap_or(std::cmp::Ordering::Equal)
            };
            a.0.total_cmp(&b.0).then_with(rest).then(a.1.cmp(&b.1))
        });
        let mut coordinates = Vec::with_capacity(nodes.len());
        let mut site_of = vec![0; count];
        for (_, i) in order {
            if !(merge && coordinates.ends_with(node(i))) {
                coordinates.extend_from_slice(node(i));
            }
            site_of[i] = coordinates.len() / dimension - 1;
        }
        Ok(Self {
            coordinates,
            dimension,
            site_of,
        })
    }

    pub(crate) fn len(&self) -> usize {
        self.coordinates.len() / self.dimension
    }

    /// How many nodes were given.
    pub(crate) fn given(&self) -> usize {
        self.site_of.len()
    }

    pub(crate) fn at(&self, site: usize) -> &[f64] {
        &self.coordinates[site * self.dimension..(site + 1) * self.dimension]
    }

    pub(crate) fn extent(&self, axis: usize) -> (f64, f64) {
        extent(
            self.coordinates
                .iter()
                .skip(axis)
                .step_by(self.dimension)
                .copied(),
        )
    }

    /// One value for each site. Merged nodes must agree to rounding.
    pub(crate) fn gather(&self, values: &[f64]) -> Result<Vec<f64>, Error> {
        Error::require_length("`values`", values.len(), self.given())?;
        let (low, high) = extent(values.iter().copied());
        let rounding = 4.0 * f64::EPSILON * high.max(-low);
        let mut gathered = vec![f64::NAN; self.len()];
        for (&site, &value) in self.site_of.iter().zip(values) {
            let (node, first) = (self.at(site), gathered[site]);
            if !value.is_finite() {
                return Err(Error::NonFinite {
                    node: node.to_vec(),
                    value,
                });
            }
            if (value - first).abs() > rounding {
                return Err(Error::Conflict {
                    node: node.to_vec(),
                    first,
                    second: value,
                });
            }
            gathered[site] = value;
        }
        Ok(gathered)
    }

    /// One weight for each node as given. Merged nodes share their site's weight.
    pub(crate) fn scatter(&self, weights: &[f64]) -> Vec<f64> {
        let mut copies = vec![0.0; self.len()];
        for &site in &self.site_of {
            copies[site] += 1.0;
        }
        self.site_of
            .iter()
            .map(|&site| weights[site] / copies[site])
            .collect()
    }
}

/// Values as centre + spread × unit, with every unit value within [-1, 1].
#[derive(Debug, Clone)]
pub(crate) struct Values {
    pub(crate) unit: Vec<f64>,
    pub(crate) centre: f64,
    pub(crate) spread: f64,
    /// The largest absolute value, which sets the size of rounding.
    pub(crate) magnitude: f64,
}

impl Values {
    /// Centring is only right where the prior leaves constants free.
    pub(crate) fn new(mut values: Vec<f64>, centred: bool) -> Self {
        let (low, high) = extent(values.iter().copied());
        let magnitude = high.max(-low);
        let centre = if centred { 0.5 * low + 0.5 * high } else { 0.0 };
        let spread = (high - centre).max(centre - low);
        let spread = if spread > 0.0 { spread } else { magnitude };
        for value in &mut values {
            *value = if spread > 0.0 {
                (*value - centre) / spread
            } else {
                0.0
            };
        }
        Self {
            unit: values,
            centre,
            spread,
            magnitude,
        }
    }

    /// The rounding of a unit value.
    pub(crate) fn resolution(&self) -> f64 {
        f64::EPSILON * (self.magnitude / self.spread).max(1.0)
    }

    /// What rounding can do to an average of the values.
    pub(crate) fn rounding(&self) -> f64 {
        2.0 * f64::EPSILON * self.magnitude
    }
}
