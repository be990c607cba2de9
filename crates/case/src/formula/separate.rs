//! Writes a formula as a sum of products `f(x, y, z) g(t)`, so that each `f` is integrated once for a run
//! and not once for a step.

use super::{Formula, Step};

/// Past this many products, evaluating the whole formula is as cheap.
const MOST_PRODUCTS: usize = 32;

/// The steps of a factor in space and of one in time. No steps stand for 1.
type Product = [Vec<Step>; 2];

/// A part of the formula.
struct Part {
    steps: Vec<Step>,
    /// Whether it has variables of space, and of time.
    uses: [bool; 2],
    products: Option<Vec<Product>>,
}

fn whole(steps: &[Step]) -> Vec<Step> {
    if steps.is_empty() { vec![Step::Number(1.0)] } else { steps.into() }
}

fn joined(one: &[Step], other: &[Step], step: Step) -> Vec<Step> {
    match step {
        Step::Multiply | Step::Divide if other.is_empty() => one.into(),
        Step::Multiply if one.is_empty() => other.into(),
        _ => [whole(one), whole(other), vec![step]].concat(),
    }
}

fn negated(products: &[Product]) -> Vec<Product> {
    products.iter().map(|[space, time]| [[whole(space), vec![Step::Negate]].concat(), time.clone()]).collect()
}

/// The products of an operation on parts of which some depend on space and some on time.
fn combined(step: Step, operands: &[Part]) -> Option<Vec<Product>> {
    let (first, last) = (operands[0].products.as_ref()?, operands[operands.len() - 1].products.as_ref()?);
    let pairs = || first.iter().flat_map(|one| last.iter().map(move |other| (one, other)));
    let all: Vec<Product> = match step {
        Step::Negate => negated(first),
        Step::Add => [&first[..], last].concat(),
        Step::Subtract => [first.clone(), negated(last)].concat(),
        Step::Multiply | Step::Divide if step == Step::Multiply || last.len() == 1 => pairs()
            .map(|(one, other)| [0, 1].map(|factor| joined(&one[factor], &other[factor], step)))
            .collect(),
        _ => return None,
    };
    let mut merged: Vec<Product> = Vec::new();
    for [space, time] in all {
        match merged.iter_mut().find(|known| known[1] == time) {
            Some(known) => known[0] = joined(&known[0], &space, Step::Add),
            None => merged.push([space, time]),
        }
    }
    let length: usize = merged.iter().flatten().map(Vec::len).sum();
    (merged.len() <= MOST_PRODUCTS && length <= 4 * super::LONGEST).then_some(merged)
}

impl Formula {
    /// For a formula in [`Formula::FIELD`]: factors in space and in time whose products sum to it, if
    /// sums, products and quotients alone lead to such.
    pub fn separated(&self) -> Option<Vec<[Self; 2]>> {
        self.separated_by(|variable| variable == Self::TIME)
    }

    /// The same with other variables in the place of time.
    pub(crate) fn separated_by(&self, is_second: impl Fn(usize) -> bool) -> Option<Vec<[Self; 2]>> {
        let mut stack: Vec<Part> = Vec::new();
        for &step in &self.steps {
            let (taken, own) = match step {
                Step::Number(_) => (0, [false; 2]),
                Step::Variable(variable) => (0, [!is_second(variable), is_second(variable)]),
                Step::Negate | Step::Unary(_) => (1, [false; 2]),
                Step::Field(_) => (4, [false; 2]),
                _ => (2, [false; 2]),
            };
            let operands = stack.split_off(stack.len() - taken);
            let uses = [0, 1].map(|kind| own[kind] || operands.iter().any(|part| part.uses[kind]));
            let steps: Vec<Step> =
                operands.iter().flat_map(|part| &part.steps).copied().chain([step]).collect();
            let products = match uses {
                [_, false] => Some(vec![[steps.clone(), Vec::new()]]),
                [false, true] => Some(vec![[Vec::new(), steps.clone()]]),
                [true, true] => combined(step, &operands),
            };
            stack.push(Part { steps, uses, products });
        }
        let formula = |steps: Vec<Step>| {
            let steps = whole(&steps);
            Self { text: format!("{steps:?}"), steps }
        };
        Some(stack.pop()?.products?.into_iter().map(|product| product.map(formula)).collect())
    }
}
