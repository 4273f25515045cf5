//! The library's types, method by method.

use std::path::PathBuf;

use pyo3::prelude::*;
use pyo3::types::{PyByteArray, PyDict};

use crate::arrays;
use crate::call::{Call, raise};
use crate::explanation::{Formula, formula};

/// A `copar::Model`.
#[pyclass(frozen, module = "copar._native")]
pub struct Model(pub copar::Model);

#[pymethods]
impl Model {
    #[staticmethod]
    fn read(py: Python, path: PathBuf, call: &Call) -> PyResult<Self> {
        call.run(py, |options| copar::Model::read(path, options).map(Self))
    }

    #[staticmethod]
    fn from_text(py: Python, text: &str, call: &Call) -> PyResult<Self> {
        call.run(py, |options| {
            copar::Model::from_text(text, options).map(Self)
        })
    }

    #[staticmethod]
    fn from_arrays(py: Python, fields: &Bound<PyDict>, call: &Call) -> PyResult<Self> {
        arrays::lend(fields, |arrays| {
            call.run(py, |options| {
                copar::Model::from_arrays(arrays, options).map(Self)
            })
        })
    }

    fn write(&self, py: Python, path: PathBuf, call: &Call) -> PyResult<()> {
        call.run(py, |options| self.0.write(path, options))
    }

    fn to_text(&self, py: Python, call: &Call) -> PyResult<String> {
        call.run(py, |options| self.0.to_text(options))
    }

    fn to_arrays<'py>(&self, py: Python<'py>, call: &Call) -> PyResult<Bound<'py, PyDict>> {
        arrays::fields(py, &call.run(py, |options| self.0.to_arrays(options))?)
    }

    fn state_count(&self) -> usize {
        self.0.state_count()
    }

    fn model_type(&self) -> Option<String> {
        self.0.model_type().map(|kind| kind.to_string())
    }

    fn functor(&self) -> String {
        self.0.functor()
    }

    fn initial_states(&self, py: Python) -> PyResult<Vec<usize>> {
        self.0.initial_states().map_err(|error| raise(py, &error))
    }

    fn names(&self, py: Python) -> PyResult<Option<Vec<String>>> {
        self.0.names().map_err(|error| raise(py, &error))
    }

    fn state(&self, py: Python, name: &str) -> PyResult<usize> {
        self.0.state(name).map_err(|error| raise(py, &error))
    }

    fn minimize(&self, py: Python, call: &Call) -> PyResult<Minimized> {
        call.run(py, |options| self.0.minimize(options).map(Minimized))
    }

    fn explain(
        &self,
        py: Python,
        state: usize,
        other: usize,
        call: &Call,
    ) -> PyResult<Option<Formula>> {
        let found = call.run(py, |options| self.0.explain(state, other, options))?;
        Ok(found.as_ref().map(formula))
    }
}

/// A `copar::Minimized`.
#[pyclass(frozen, module = "copar._native")]
pub struct Minimized(copar::Minimized);

#[pymethods]
impl Minimized {
    #[staticmethod]
    fn read(py: Python, model: PathBuf, result: PathBuf, call: &Call) -> PyResult<Self> {
        call.run(py, |_| copar::Minimized::read(model, result).map(Self))
    }

    fn write(&self, py: Python, model: PathBuf, result: PathBuf, call: &Call) -> PyResult<()> {
        call.run(py, |_| self.0.write(model, result))
    }

    fn model(&self) -> Model {
        Model(self.0.model().clone())
    }

    fn block_count(&self) -> usize {
        self.0.block_count()
    }

    fn blocks<'py>(&self, py: Python<'py>, call: &Call) -> PyResult<Bound<'py, PyByteArray>> {
        let partition = call.run(py, |_| self.0.partition())?;
        Ok(arrays::buffer(py, partition.blocks()))
    }

    fn quotient(&self, py: Python, call: &Call) -> PyResult<Model> {
        call.run(py, |options| self.0.quotient(options).map(Model))
    }

    fn quotient_states<'py>(
        &self,
        py: Python<'py>,
        call: &Call,
    ) -> PyResult<Bound<'py, PyByteArray>> {
        let states = call.run(py, |options| self.0.quotient_states(options).map(signed))?;
        Ok(arrays::buffer(py, &states))
    }

    fn lift_strategy<'py>(
        &self,
        py: Python<'py>,
        choices: Vec<isize>,
        call: &Call,
    ) -> PyResult<Bound<'py, PyByteArray>> {
        let choices: Vec<_> = choices
            .into_iter()
            .map(|place| place.try_into().ok())
            .collect();
        let lifted = call.run(py, |options| {
            self.0.lift_strategy(&choices, options).map(signed)
        })?;
        Ok(arrays::buffer(py, &lifted))
    }

    /// The verdict on a result that is not stable.
    fn check(&self, py: Python, call: &Call) -> PyResult<Option<String>> {
        let unstable = call.run(py, |options| self.0.check(options))?;
        Ok(unstable.map(|unstable| unstable.to_string()))
    }
}

/// NumPy has -1 where the library has `None`.
fn signed(places: Vec<Option<usize>>) -> Vec<isize> {
    let places = places.into_iter();
    places
        .map(|place| place.map_or(-1, |place| place as isize))
        .collect()
}
