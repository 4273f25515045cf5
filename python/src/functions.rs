//! The library's functions that take models or paths.

use std::path::PathBuf;

use pyo3::prelude::*;

use crate::call::{Call, refuse};
use crate::explanation::{Counterexample, Formula, counterexample, formula};
use crate::model::Model;

#[derive(FromPyObject)]
pub enum Input {
    Model(Py<Model>),
    Path(PathBuf),
}

impl Input {
    fn borrow(&self) -> copar::Input<'_> {
        match self {
            Self::Model(model) => (&model.get().0).into(),
            Self::Path(path) => path.into(),
        }
    }
}

/// Whether the answer is yes, and the verdict. Otherwise also what there is of a formula, its
/// witness and a counterexample.
type Comparison = (
    bool,
    String,
    Option<Formula>,
    Option<(usize, usize)>,
    Option<Counterexample>,
);

#[pyfunction]
pub fn compare(py: Python, first: Input, second: Input, call: &Call) -> PyResult<Comparison> {
    let (first, second) = (first.borrow(), second.borrow());
    let found = call.run(py, |options| copar::compare(first, second, options))?;
    Ok((
        found.is_equivalent(),
        found.to_string(),
        found.formula().map(formula),
        found.witness(),
        found.counterexample().map(counterexample),
    ))
}

#[pyfunction]
pub fn refines(
    py: Python,
    first: Input,
    second: Input,
    preorder: &str,
    call: &Call,
) -> PyResult<Comparison> {
    let unknown = |choices| refuse(py, &format!("there is no preorder {preorder:?}; {choices}"));
    let preorder = preorder.parse().map_err(unknown)?;
    let (first, second) = (first.borrow(), second.borrow());
    let found = call.run(py, |options| {
        copar::refines(first, second, preorder, options)
    })?;
    let path = found.counterexample();
    Ok((
        found.holds(),
        found.to_string(),
        found.formula().map(formula),
        path.map(|path| (path.side(), path.states()[0])),
        path.map(counterexample),
    ))
}

#[pyfunction]
pub fn determinize(py: Python, model: Input, call: &Call) -> PyResult<Model> {
    let model = model.borrow();
    call.run(py, |options| copar::determinize(model, options).map(Model))
}

/// The composed model, and the size of the largest product.
#[pyfunction]
pub fn compose(py: Python, parts: Vec<Input>, call: &Call) -> PyResult<(Model, (usize, usize))> {
    let parts: Vec<_> = parts.iter().map(Input::borrow).collect();
    let composed = call.run(py, |options| copar::compose(parts, options))?;
    Ok((Model(composed.model().clone()), composed.largest_product()))
}
