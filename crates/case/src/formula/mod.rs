//! Arithmetic formulas. `^` binds tighter than a sign and groups from the right: `-x^2` is `-(x^2)`.

mod field;
mod separate;

pub use self::field::Covariance;
use crate::error::{nearest, shortened};

const LONGEST: usize = 10_000;
const DEEPEST: usize = 64;

type Unary = fn(f64) -> f64;
type Binary = fn(f64, f64) -> f64;

const UNARY: &[(&str, Unary)] = &[
    ("abs", f64::abs),
    ("sqrt", f64::sqrt),
    ("exp", f64::exp),
    ("ln", f64::ln),
    ("log", f64::ln),
    ("log10", f64::log10),
    ("sin", f64::sin),
    ("cos", f64::cos),
    ("tan", f64::tan),
    ("asin", f64::asin),
    ("acos", f64::acos),
    ("atan", f64::atan),
    ("sinh", f64::sinh),
    ("cosh", f64::cosh),
    ("tanh", f64::tanh),
    ("floor", f64::floor),
    ("ceil", f64::ceil),
    ("sign", |x| if x == 0.0 { 0.0 } else { x.signum() }),
    ("step", |x| if x >= 0.0 { 1.0 } else { 0.0 }),
];
const BINARY: &[(&str, Binary)] = &[
    ("min", f64::min),
    ("max", f64::max),
    ("pow", f64::powf),
    ("atan2", f64::atan2),
    ("mod", f64::rem_euclid),
];

/// One instruction of a stack machine, so that evaluating needs no recursion.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Step {
    Number(f64),
    Variable(usize),
    Negate,
    Add,
    Subtract,
    Multiply,
    Divide,
    Power,
    /// By its place in the table.
    Unary(usize),
    Binary(usize),
    /// Of a seed and three coordinates.
    Field(Covariance),
}

#[derive(Clone, Debug)]
pub struct Formula {
    text: String,
    steps: Vec<Step>,
}

impl PartialEq for Formula {
    fn eq(&self, other: &Self) -> bool {
        self.text == other.text
    }
}

impl Formula {
    /// The variables of a formula in space and time.
    pub const FIELD: &[&str] = &["x", "y", "z", "t"];

    pub fn parse(text: &str, variables: &[&str]) -> Result<Self, String> {
        if text.len() > LONGEST {
            return Err(format!("the formula is longer than the limit of {LONGEST} characters"));
        }
        // Formulas are copied from papers and from Fortran.
        let plain = text.replace(['−', '–'], "-").replace(['×', '·', '⋅'], "*").replace('π', "pi");
        let plain = plain.replace('²', "^2").replace('³', "^3").to_ascii_lowercase();
        let mut parser = Parser { rest: &plain, variables, steps: Vec::new(), depth: 0 };
        let outcome = parser.sum().and_then(|()| match parser.rest.trim() {
            "" => Ok(()),
            rest if rest.starts_with(',') => Err("expected an operator; decimals take a point".into()),
            _ => Err("expected an operator".into()),
        });
        let position = plain[..plain.len() - parser.rest.trim_start().len()].chars().count() + 1;
        outcome.map_err(|cause| format!("{cause}, at character {position} of the formula"))?;
        Ok(Self { text: text.into(), steps: parser.steps })
    }

    /// The same times a factor.
    pub fn scaled(&self, factor: f64) -> Self {
        if factor == 1.0 {
            return self.clone();
        }
        Self {
            text: format!("({}) * {factor:e}", self.text),
            steps: [&self.steps[..], &[Step::Number(factor), Step::Multiply]].concat(),
        }
    }

    pub fn text(&self) -> &str {
        &self.text
    }

    /// The place of `t` among [`Formula::FIELD`].
    pub const TIME: usize = 3;

    /// Whether the variable at this place appears.
    pub fn uses(&self, variable: usize) -> bool {
        self.steps.contains(&Step::Variable(variable))
    }

    /// Takes the variables in the order that [`Formula::parse`] was given them.
    pub fn evaluate(&self, variables: &[f64]) -> f64 {
        // Each level of nesting leaves at most three values waiting, and separating it one more.
        let (mut stack, mut height) = ([0.0; 4 * DEEPEST + 4], 0);
        for step in &self.steps {
            let (taken, value) = match (*step, &stack[..height]) {
                (Step::Number(value), _) => (0, value),
                (Step::Variable(index), _) => (0, variables[index]),
                (Step::Negate, &[.., a]) => (1, -a),
                (Step::Unary(function), &[.., a]) => (1, UNARY[function].1(a)),
                (Step::Add, &[.., a, b]) => (2, a + b),
                (Step::Subtract, &[.., a, b]) => (2, a - b),
                (Step::Multiply, &[.., a, b]) => (2, a * b),
                (Step::Divide, &[.., a, b]) => (2, a / b),
                (Step::Power, &[.., a, b]) => (2, a.powf(b)),
                (Step::Binary(function), &[.., a, b]) => (2, BINARY[function].1(a, b)),
                (Step::Field(covariance), &[.., seed, x, y, z]) => (4, covariance.field(seed, [x, y, z])),
                _ => unreachable!("the parser puts the operands first"),
            };
            height += 1;
            height -= taken;
            stack[height - 1] = value;
        }
        stack[0]
    }
}

struct Parser<'a> {
    rest: &'a str,
    variables: &'a [&'a str],
    steps: Vec<Step>,
    depth: usize,
}

impl<'a> Parser<'a> {
    fn takes(&mut self, symbol: &str) -> bool {
        self.rest.trim_start().strip_prefix(symbol).map(|rest| self.rest = rest).is_some()
    }

    fn expect(&mut self, symbol: &str) -> Result<(), String> {
        if self.takes(symbol) { Ok(()) } else { Err(format!("expected `{symbol}`")) }
    }

    fn chain(
        &mut self,
        operators: [(&str, Step); 2],
        operand: fn(&mut Self) -> Result<(), String>,
    ) -> Result<(), String> {
        operand(self)?;
        while let Some(&(_, step)) = operators.iter().find(|operator| self.takes(operator.0)) {
            operand(self)?;
            self.steps.push(step);
        }
        Ok(())
    }

    fn sum(&mut self) -> Result<(), String> {
        self.chain([("+", Step::Add), ("-", Step::Subtract)], Self::product)
    }

    fn product(&mut self) -> Result<(), String> {
        self.chain([("*", Step::Multiply), ("/", Step::Divide)], Self::signed)
    }

    fn signed(&mut self) -> Result<(), String> {
        self.depth += 1;
        if self.depth > DEEPEST {
            return Err(format!("nesting is deeper than the limit of {DEEPEST}"));
        }
        if self.takes("-") {
            self.signed()?;
            self.steps.push(Step::Negate);
        } else if self.takes("+") {
            self.signed()?;
        } else {
            self.atom()?;
            if self.takes("^") || self.takes("**") {
                self.signed()?;
                self.steps.push(Step::Power);
            }
        }
        self.depth -= 1;
        Ok(())
    }

    fn atom(&mut self) -> Result<(), String> {
        if self.takes("(") {
            self.sum()?;
            return self.expect(")");
        }
        self.rest = self.rest.trim_start();
        let step = match self.rest.chars().next() {
            Some('0'..='9' | '.') => self.number()?,
            Some(letter) if letter.is_alphabetic() => self.name()?,
            _ => return Err("expected a number, a name or `(`".into()),
        };
        self.steps.push(step);
        Ok(())
    }

    fn word(&self, belongs: impl Fn(Option<char>, char) -> bool) -> &'a str {
        let mut before = None;
        let end = self.rest.find(|letter| !belongs(before.replace(letter), letter));
        &self.rest[..end.unwrap_or(self.rest.len())]
    }

    fn number(&mut self) -> Result<Step, String> {
        let word = self.word(|before, letter| {
            letter.is_ascii_digit()
                || ".eEdD".contains(letter)
                || "+-".contains(letter) && matches!(before, Some('e' | 'E' | 'd' | 'D'))
        });
        let value =
            crate::text::number(word).ok_or_else(|| format!("`{}` is not a number", shortened(word)))?;
        self.rest = &self.rest[word.len()..];
        Ok(Step::Number(value))
    }

    fn name(&mut self) -> Result<Step, String> {
        let word = self.word(|_, letter| letter.is_alphanumeric() || letter == '_');
        let (step, arguments) = if let Some(index) = self.variables.iter().position(|name| *name == word) {
            (Step::Variable(index), 0)
        } else if word == "pi" {
            (Step::Number(std::f64::consts::PI), 0)
        } else if let Some(function) = UNARY.iter().position(|known| known.0 == word) {
            (Step::Unary(function), 1)
        } else if let Some(function) = BINARY.iter().position(|known| known.0 == word) {
            (Step::Binary(function), 2)
        } else if let Some(covariance) = Covariance::ALL.into_iter().find(|known| known.function() == word) {
            (Step::Field(covariance), 4)
        } else {
            let functions = UNARY.iter().map(|known| known.0).chain(BINARY.iter().map(|known| known.0));
            let similar = nearest(word, self.variables.iter().copied().chain(["pi"]).chain(functions));
            let (word, similar, variables) =
                (shortened(word), similar.unwrap_or_default(), self.variables.join(", "));
            return Err(format!(
                "unknown name `{word}` (the variables are {variables}; did you mean `{similar}`?)"
            ));
        };
        self.rest = &self.rest[word.len()..];
        // Four arguments leave as many values waiting as two levels do.
        self.depth += arguments / 4;
        for argument in 0..arguments {
            self.expect(if argument == 0 { "(" } else { "," })?;
            self.sum()?;
        }
        self.depth -= arguments / 4;
        if arguments > 0 {
            self.expect(")")?;
        }
        Ok(step)
    }
}
