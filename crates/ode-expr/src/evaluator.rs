//! Expressions compiled to a straight list of steps, each of which fills one register.

use std::cell::RefCell;
use std::thread::LocalKey;

use num_complex::Complex64;

use crate::expr::Memo;
use crate::scalar::{Bounded, Scalar};
use crate::{Expr, Function, Node};

/// Evaluates several expressions at once, computing what they share only once.
///
/// Calls allocate nothing, except that a very large evaluator grows a per-thread buffer on first
/// use. A value outside the real domain, or one that needs a variable past the end of the point,
/// is NaN. Outputs past the end of `out` are dropped.
///
/// ```
/// use ode_expr::{Evaluator, Ode};
/// let ode: Ode = "y' = x*y^2".parse()?;
/// let evaluator = Evaluator::new(&[ode.rhs().clone(), ode.rhs().derivative(1)]);
/// let mut out = [0.0; 2];
/// evaluator.eval(&[2.0, 3.0], &mut out);
/// assert_eq!(out, [18.0, 12.0]);
/// # Ok::<(), ode_expr::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Evaluator {
    steps: Vec<Step>,
    outputs: Vec<Register>,
}

type Register = u32;

#[derive(Clone, Copy, Debug)]
enum Step {
    Load(usize),
    Constant(f64),
    Add(Register, Register),
    Subtract(Register, Register),
    Multiply(Register, Register),
    Divide(Register, Register),
    Shift(Register, f64),
    Scale(Register, f64),
    Sqrt(Register),
    PowerOf(Register, f64),
    Power(Register, Register),
    Call(Function, Register),
    Angle(Register, Register),
}

thread_local! {
    static REAL: RefCell<Vec<f64>> = const { RefCell::new(Vec::new()) };
    static COMPLEX: RefCell<Vec<Complex64>> = const { RefCell::new(Vec::new()) };
    static BOUNDED: RefCell<Vec<Bounded>> = const { RefCell::new(Vec::new()) };
}

impl Expr {
    /// An evaluator with this expression as its one output.
    pub fn compile(&self) -> Evaluator {
        Evaluator::new(std::slice::from_ref(self))
    }

    /// The value at one point. To evaluate at many, [`compile`](Expr::compile) first.
    pub fn eval(&self, point: &[f64]) -> f64 {
        self.as_constant()
            .unwrap_or_else(|| self.compile().value(point))
    }
}

impl Evaluator {
    /// Compiles the expressions, which become the outputs in this order.
    pub fn new(outputs: &[Expr]) -> Evaluator {
        let mut compiler = Compiler {
            steps: Vec::with_capacity(32),
            known: Memo::default(),
        };
        compiler.known.reserve(28);
        let outputs = outputs.iter().map(|expr| compiler.compile(expr)).collect();
        Evaluator {
            steps: compiler.steps,
            outputs,
        }
    }

    /// The number of outputs.
    pub fn outputs(&self) -> usize {
        self.outputs.len()
    }

    /// The first output at `point`.
    pub fn value(&self, point: &[f64]) -> f64 {
        let mut out = [f64::NAN];
        self.eval(point, &mut out);
        out[0]
    }

    /// Writes the outputs at `point` to `out`.
    pub fn eval(&self, point: &[f64], out: &mut [f64]) {
        self.run(&REAL, point, |value| value, out, |value| value);
    }

    /// Evaluates at a complex point, on principal branches. A number is `[real, imaginary]`.
    pub fn eval_complex(&self, point: &[[f64; 2]], out: &mut [[f64; 2]]) {
        self.run(
            &COMPLEX,
            point,
            |[re, im]| Complex64::new(re, im),
            out,
            |z| [z.re, z.im],
        );
    }

    /// Writes `[value, error]` for each output, where `error` bounds, to first order, the effect of
    /// rounding the point, the constants and every operation.
    pub fn eval_with_error(&self, point: &[f64], out: &mut [[f64; 2]]) {
        self.run(
            &BOUNDED,
            point,
            Bounded::constant,
            out,
            Bounded::value_and_error,
        );
    }

    #[inline(always)]
    fn run<T: Scalar, In: Copy, Out>(
        &self,
        spill: &'static LocalKey<RefCell<Vec<T>>>,
        point: &[In],
        read: impl Fn(In) -> T,
        out: &mut [Out],
        write: impl Fn(T) -> Out,
    ) {
        let load = |index: usize| point.get(index).map_or(T::constant(f64::NAN), |&v| read(v));
        let mut work = |registers: &mut [T]| {
            self.fill(registers, load);
            for (slot, &register) in out.iter_mut().zip(&self.outputs) {
                *slot = write(registers[register as usize]);
            }
        };
        let zero = T::constant(0.0);
        match self.steps.len() {
            0..=24 => work(&mut [zero; 24]),
            25..=128 => work(&mut [zero; 128]),
            length => spill.with_borrow_mut(|registers| {
                registers.resize(length.max(registers.len()), zero);
                work(registers);
            }),
        }
    }

    fn fill<T: Scalar>(&self, registers: &mut [T], load: impl Fn(usize) -> T) {
        for (position, step) in self.steps.iter().enumerate() {
            let at = |register: Register| registers[register as usize];
            registers[position] = match *step {
                Step::Load(index) => load(index),
                Step::Constant(value) => T::constant(value),
                Step::Add(a, b) => at(a) + at(b),
                Step::Subtract(a, b) => at(a) - at(b),
                Step::Multiply(a, b) => at(a) * at(b),
                Step::Divide(a, b) => at(a).over(at(b)),
                Step::Shift(a, value) => at(a) + T::constant(value),
                Step::Scale(a, value) => at(a) * T::constant(value),
                Step::Sqrt(a) => at(a).root(),
                Step::PowerOf(a, exponent) => at(a).power_of(exponent),
                Step::Power(a, b) => at(a).power(at(b)),
                Step::Call(function, a) => at(a).call(function),
                Step::Angle(y, x) => at(y).angle(at(x)),
            };
        }
    }
}

struct Compiler {
    steps: Vec<Step>,
    known: Memo<Register>,
}

impl Compiler {
    fn push(&mut self, step: Step) -> Register {
        self.steps.push(step);
        (self.steps.len() - 1) as Register
    }

    fn compile(&mut self, expr: &Expr) -> Register {
        if let Some(&register) = self.known.get(expr) {
            return register;
        }
        let register = match expr.node() {
            Node::Constant(value) => self.push(Step::Constant(*value)),
            Node::Variable(index) => self.push(Step::Load(*index)),
            Node::Sum(terms) => self.sum(terms),
            Node::Product(_) => self.product(expr.factors().0, expr.factors().1),
            Node::Power([base, exponent]) => match exponent.as_constant() {
                Some(power) if power > 0.0 => self.power(base, power),
                Some(_) => self.product(1.0, std::slice::from_ref(expr)),
                None => self.binary(Step::Power, base, exponent),
            },
            Node::Call(function, argument) => {
                let argument = self.compile(argument);
                self.push(Step::Call(*function, argument))
            }
            Node::Angle([y, x]) => self.binary(Step::Angle, y, x),
        };
        self.known.insert(expr.clone(), register);
        register
    }

    fn binary(&mut self, step: fn(Register, Register) -> Step, a: &Expr, b: &Expr) -> Register {
        let step = step(self.compile(a), self.compile(b));
        self.push(step)
    }

    fn sum(&mut self, terms: &[Expr]) -> Register {
        let mut total = self.compile(&terms[0]);
        for term in &terms[1..] {
            let step = match term.factors() {
                (value, []) => Step::Shift(total, value),
                (-1.0, factors) => Step::Subtract(total, self.product(1.0, factors)),
                _ => Step::Add(total, self.compile(term)),
            };
            total = self.push(step);
        }
        total
    }

    fn product(&mut self, coefficient: f64, factors: &[Expr]) -> Register {
        let mut total = None;
        for factor in factors.iter().filter(|factor| factor.as_power().1 > 0.0) {
            let next = self.compile(factor);
            total = Some(total.map_or(next, |total| self.push(Step::Multiply(total, next))));
        }
        let mut total = match total {
            Some(total) if coefficient == 1.0 => total,
            Some(total) => self.push(Step::Scale(total, coefficient)),
            None => self.push(Step::Constant(coefficient)),
        };
        for (base, exponent) in factors
            .iter()
            .map(Expr::as_power)
            .filter(|(_, p)| *p <= 0.0)
        {
            let divisor = self.compile(&base.powf(-exponent));
            total = self.push(Step::Divide(total, divisor));
        }
        total
    }

    /// A positive power, by multiplications and a square root where a few of them will do.
    fn power(&mut self, base: &Expr, exponent: f64) -> Register {
        if exponent == 0.5 {
            let base = self.compile(base);
            self.push(Step::Sqrt(base))
        } else if exponent <= 8.0 && (2.0 * exponent).fract() == 0.0 {
            let part = if exponent.fract() == 0.0 {
                (exponent / 2.0).floor()
            } else {
                0.5
            };
            self.binary(
                Step::Multiply,
                &base.powf(part),
                &base.powf(exponent - part),
            )
        } else {
            let base = self.compile(base);
            self.push(Step::PowerOf(base, exponent))
        }
    }
}
