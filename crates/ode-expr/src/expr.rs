//! The expression type: an immutable graph whose equal parts are recognised in constant time.

use std::cmp::Ordering;
use std::collections::{HashMap, HashSet};
use std::hash::{BuildHasherDefault, Hash, Hasher};
use std::sync::Arc;

use crate::Function;

/// A real function of numbered variables.
///
/// Cloning shares the graph. Constructors fold constants and collect like terms and factors, but
/// never multiply out, so `==` recognises reorderings and no deeper identity.
///
/// ```
/// use ode_expr::Expr;
/// let (x, y) = (Expr::variable(0), Expr::variable(1));
/// let f = &x * &y + y.powf(2.0);
/// assert_eq!(f.derivative(1).display(&["x", "y"]).to_string(), "x + 2*y");
/// assert_eq!(f.eval(&[2.0, 3.0]), 15.0);
/// ```
#[derive(Clone)]
pub struct Expr(Arc<Inner>);

struct Inner {
    node: Node,
    /// A 128-bit hash of the structure, which stands in for it in comparisons.
    fingerprint: u128,
    /// Bit `i` is set if variable `i` occurs. The top bit stands for all later variables.
    variables: u64,
    written_size: u32,
    finite: bool,
}

/// The outermost operation of an [`Expr`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Node {
    /// A number.
    Constant(f64),
    /// The variable with this index.
    Variable(usize),
    /// Two or more terms; a constant comes last.
    Sum(Vec<Expr>),
    /// Two or more factors; a constant comes first. Divisors are negative powers.
    Product(Vec<Expr>),
    /// Base and exponent.
    Power([Expr; 2]),
    /// A function and its argument.
    Call(Function, Expr),
    /// The angle `atan2(y, x)`, holding `[y, x]`.
    Angle([Expr; 2]),
}

/// Fingerprints are already well mixed, so maps keyed by expressions use them as they are.
#[derive(Default)]
pub(crate) struct PassThrough(u64);

impl Hasher for PassThrough {
    fn finish(&self) -> u64 {
        self.0
    }
    fn write(&mut self, bytes: &[u8]) {
        for &byte in bytes {
            self.0 = self.0.rotate_left(8) ^ u64::from(byte);
        }
    }
    fn write_u64(&mut self, value: u64) {
        self.0 = value;
    }
}

pub(crate) type Memo<T> = HashMap<Expr, T, BuildHasherDefault<PassThrough>>;

fn mix(state: u128, value: u128) -> u128 {
    const ODD: u128 = 0x9e37_79b9_7f4a_7c15_f39c_c060_5ced_c835;
    let once = (state.rotate_left(29) ^ value).wrapping_mul(ODD);
    let twice = (once ^ (once >> 64)).wrapping_mul(ODD);
    twice ^ (twice >> 61)
}

impl Node {
    fn children(&self) -> &[Expr] {
        match self {
            Node::Constant(_) | Node::Variable(_) => &[],
            Node::Sum(parts) | Node::Product(parts) => parts,
            Node::Power(pair) | Node::Angle(pair) => pair,
            Node::Call(_, argument) => std::slice::from_ref(argument),
        }
    }

    /// The kind of node, in the order in which kinds are written, and what it holds besides children.
    fn label(&self) -> (u8, u64) {
        match self {
            Node::Constant(value) => (0, value.to_bits()),
            Node::Variable(index) => (1, *index as u64),
            Node::Power(_) => (2, 0),
            Node::Product(_) => (3, 0),
            Node::Sum(_) => (4, 0),
            Node::Call(function, _) => (5, *function as u64),
            Node::Angle(_) => (6, 0),
        }
    }
}

impl Expr {
    /// Wraps a node that is already in normal form.
    pub(crate) fn from_node(node: Node) -> Expr {
        let (kind, payload) = node.label();
        let mut fingerprint = mix(1, (u128::from(kind) << 64) | u128::from(payload));
        let (mut variables, mut finite) = match node {
            Node::Constant(value) => (0, value.is_finite()),
            Node::Variable(index) => (1 << index.min(63), true),
            _ => (0, true),
        };
        let mut written_size = 1u32;
        for child in node.children() {
            fingerprint = mix(fingerprint, child.0.fingerprint);
            variables |= child.0.variables;
            finite &= child.0.finite;
            written_size = written_size.saturating_add(child.0.written_size);
        }
        Expr(Arc::new(Inner {
            node,
            fingerprint,
            variables,
            written_size,
            finite,
        }))
    }

    /// A number.
    pub fn constant(value: f64) -> Expr {
        // Adding zero turns -0 into +0, so that zero has one fingerprint.
        Expr::from_node(Node::Constant(value + 0.0))
    }

    /// The variable with this index. In an equation 0 is x, 1 is y, 2 is y' and so on.
    pub fn variable(index: usize) -> Expr {
        Expr::from_node(Node::Variable(index))
    }

    /// The outermost operation.
    pub fn node(&self) -> &Node {
        &self.0.node
    }

    /// The value, if the expression is a number.
    pub fn as_constant(&self) -> Option<f64> {
        match self.0.node {
            Node::Constant(value) => Some(value),
            _ => None,
        }
    }

    /// Whether the expression is the number zero.
    pub fn is_zero(&self) -> bool {
        self.as_constant() == Some(0.0)
    }

    /// Whether every number in the expression is finite.
    pub fn is_finite(&self) -> bool {
        self.0.finite
    }

    /// Whether the variable occurs in the expression.
    pub fn depends_on(&self, variable: usize) -> bool {
        let marked = self.0.variables & (1 << variable.min(63)) != 0;
        marked && (variable < 63 || self.subexpressions().contains(&Expr::variable(variable)))
    }

    /// One more than the largest index of a variable that occurs; zero for a number.
    pub fn arity(&self) -> usize {
        if self.0.variables >> 63 == 0 {
            return (u64::BITS - self.0.variables.leading_zeros()) as usize;
        }
        let after = |part: &Expr| match part.node() {
            Node::Variable(index) => index.saturating_add(1),
            _ => 0,
        };
        self.subexpressions().iter().map(after).max().unwrap_or(0)
    }

    /// The number of distinct subexpressions, which measures memory and the cost of evaluation.
    pub fn size(&self) -> usize {
        self.subexpressions().len()
    }

    /// The number of operations and operands when written out, repeats included.
    pub fn written_size(&self) -> usize {
        self.0.written_size as usize
    }

    /// Every distinct subexpression, each after its own parts and this one last.
    pub fn subexpressions(&self) -> Vec<Expr> {
        type Seen = HashSet<Expr, BuildHasherDefault<PassThrough>>;
        fn visit(expr: &Expr, seen: &mut Seen, found: &mut Vec<Expr>) {
            if seen.insert(expr.clone()) {
                for child in expr.children() {
                    visit(child, seen, found);
                }
                found.push(expr.clone());
            }
        }
        let mut found = Vec::new();
        visit(self, &mut Seen::default(), &mut found);
        found
    }

    /// The distinct arguments of `abs` and `sign`: the expression may have a kink or a jump where
    /// one of them is zero.
    pub fn kinks(&self) -> Vec<Expr> {
        let mut kinks = Vec::new();
        for part in self.subexpressions() {
            if let Node::Call(Function::Abs | Function::Sign, argument) = part.node()
                && !kinks.contains(argument)
            {
                kinks.push(argument.clone());
            }
        }
        kinks
    }

    /// The arguments of exponentials, hyperbolic functions and `erf`, each scaled so that beyond ±1
    /// its function is flat or negligible to about 13 digits. A term can hide out there.
    pub fn transients(&self) -> Vec<Expr> {
        let scaled = |part: &Expr| match part.node() {
            Node::Call(
                Function::Exp | Function::Expm1 | Function::Sinh | Function::Cosh,
                argument,
            ) => Some(argument / 30.0),
            Node::Call(Function::Tanh, argument) => Some(argument / 15.0),
            Node::Call(Function::Erf, argument) => Some(argument / 5.3),
            Node::Power([base, power]) if power.as_constant().is_none() => {
                Some(power * base.ln() / 30.0)
            }
            _ => None,
        };
        let mut transients = Vec::new();
        for argument in self.subexpressions().iter().filter_map(scaled) {
            if !transients.contains(&argument) {
                transients.push(argument);
            }
        }
        transients
    }

    /// The terms of a sum, or else the expression alone.
    pub fn terms(&self) -> &[Expr] {
        match self.node() {
            Node::Sum(terms) => terms,
            _ => std::slice::from_ref(self),
        }
    }

    /// The numerical coefficient and the other factors.
    pub fn factors(&self) -> (f64, &[Expr]) {
        match self.node() {
            Node::Constant(value) => (*value, &[]),
            Node::Product(factors) => match factors[0].as_constant() {
                Some(coefficient) => (coefficient, &factors[1..]),
                None => (1.0, factors),
            },
            _ => (1.0, std::slice::from_ref(self)),
        }
    }

    /// The base and exponent of a power with a numerical exponent, or else the expression and 1.
    pub fn as_power(&self) -> (&Expr, f64) {
        match self.node() {
            Node::Power([base, exponent]) => {
                exponent.as_constant().map_or((self, 1.0), |p| (base, p))
            }
            _ => (self, 1.0),
        }
    }

    /// The operands of the outermost operation.
    pub fn children(&self) -> &[Expr] {
        self.0.node.children()
    }

    /// The order in which terms and factors are kept. It follows one path down the graph.
    pub(crate) fn canonical_order(&self, other: &Expr) -> Ordering {
        if self == other {
            return Ordering::Equal;
        }
        let ((base, exponent), (other_base, other_exponent)) = (self.as_power(), other.as_power());
        if exponent != 1.0 || other_exponent != 1.0 {
            return base
                .canonical_order(other_base)
                .then(other_exponent.total_cmp(&exponent));
        }
        (self.node().label().cmp(&other.node().label()))
            .then_with(|| list_order(self.children(), other.children()))
    }
}

/// Lexicographic order, with a list after those that it begins, so that a constant term is last.
pub(crate) fn list_order(left: &[Expr], right: &[Expr]) -> Ordering {
    match left.iter().zip(right).find(|(a, b)| a != b) {
        Some((a, b)) => a.canonical_order(b),
        None => right.len().cmp(&left.len()),
    }
}

impl PartialEq for Expr {
    fn eq(&self, other: &Expr) -> bool {
        self.0.fingerprint == other.0.fingerprint
    }
}

impl Eq for Expr {}

impl Hash for Expr {
    fn hash<H: Hasher>(&self, state: &mut H) {
        state.write_u64(self.0.fingerprint as u64);
    }
}

impl From<f64> for Expr {
    fn from(value: f64) -> Expr {
        Expr::constant(value)
    }
}
