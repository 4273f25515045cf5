//! NumPy's arrays as the library's, and back.

use std::borrow::Cow;

use bytemuck::{NoUninit, Pod};
use copar::Arrays;
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::types::{PyByteArray, PyDict};

use crate::call::refuse;

/// A NumPy array of one dimension, whose memory stays where it is while this lives.
///
/// The stable interface of Python 3.10 has no buffers, so this reads `__array_interface__`.
struct Lent<T> {
    _array: Py<PyAny>,
    start: *const T,
    length: usize,
}

impl<T: Pod> Lent<T> {
    /// `kind` is NumPy's letter for `T`.
    fn new(array: Bound<PyAny>, kind: char) -> PyResult<Self> {
        let (address, length) = locate(&array, kind, size_of::<T>())?;
        Ok(Self {
            _array: array.unbind(),
            start: std::ptr::with_exposed_provenance(address),
            length,
        })
    }

    fn items(&self) -> &[T] {
        if self.length == 0 {
            return &[];
        }
        // SAFETY: `locate` has confirmed that this many aligned items lie side by side, any bits
        // are a `T`, and NumPy neither frees nor resizes an array that we refer to. As with NumPy's
        // own functions, the caller's other threads must not write to it during the call.
        unsafe { std::slice::from_raw_parts(self.start, self.length) }
    }
}

/// The address and the length of `array`.
fn locate(array: &Bound<PyAny>, kind: char, size: usize) -> PyResult<(usize, usize)> {
    let numpy = array.py().import("numpy")?;
    if array.is_exact_instance(&numpy.getattr("ndarray")?) {
        let interface = array.getattr("__array_interface__")?;
        let order = match (size, cfg!(target_endian = "little")) {
            (1, _) => '|',
            (_, true) => '<',
            (_, false) => '>',
        };
        let (address, _): (usize, bool) = interface.get_item("data")?.extract()?;
        let (length,): (usize,) = interface.get_item("shape")?.extract()?;
        if interface
            .get_item("typestr")?
            .eq(format!("{order}{kind}{size}"))?
            && interface.get_item("strides")?.is_none()
            && (length == 0 || address.is_multiple_of(size))
        {
            return Ok((address, length));
        }
    }
    Err(PyTypeError::new_err(format!(
        "expected a contiguous array of {kind}{size}"
    )))
}

fn optional<T: Pod>(fields: &Bound<PyDict>, name: &str, kind: char) -> PyResult<Option<Lent<T>>> {
    let array = fields.get_item(name)?;
    array.map(|array| Lent::new(array, kind)).transpose()
}

fn named<T: Pod>(
    fields: &Bound<PyDict>,
    name: &str,
    kind: char,
) -> PyResult<Vec<(String, Lent<T>)>> {
    let mut arrays = Vec::new();
    if let Some(mapping) = fields.get_item(name)? {
        for (name, array) in mapping.cast::<PyDict>()? {
            arrays.push((name.extract()?, Lent::new(array, kind)?));
        }
    }
    Ok(arrays)
}

fn borrowed<T: Pod>(array: &Option<Lent<T>>) -> Cow<'_, [T]> {
    array.as_ref().map_or(&[][..], Lent::items).into()
}

fn borrowed_rewards(rewards: &[(String, Lent<f64>)]) -> Vec<(String, Cow<'_, [f64]>)> {
    let rewards = rewards.iter();
    rewards
        .map(|(name, values)| (name.clone(), values.items().into()))
        .collect()
}

/// Shows `then` the model whose arrays are in `fields`, by the names that [`Arrays`] gives them.
pub fn lend<T>(fields: &Bound<PyDict>, then: impl FnOnce(&Arrays) -> PyResult<T>) -> PyResult<T> {
    let model_type: String = fields.as_any().get_item("type")?.extract()?;
    let model_type = model_type
        .parse()
        .map_err(|why: String| refuse(fields.py(), &why))?;
    let starts = |name| optional::<usize>(fields, name, 'u');
    let indices = |name| optional::<u32>(fields, name, 'u');
    let numbers = |name| optional::<f64>(fields, name, 'f');
    let (choice_starts, branch_starts) = (starts("choice_starts")?, starts("branch_starts")?);
    let (targets, actions) = (indices("targets")?, indices("actions")?);
    let (observations, initial) = (indices("observations")?, indices("initial")?);
    let (weights, upper_bounds) = (numbers("weights")?, numbers("upper_bounds")?);
    let exit_rates = numbers("exit_rates")?;
    let state_rewards = named(fields, "state_rewards", 'f')?;
    let choice_rewards = named(fields, "choice_rewards", 'f')?;

    let mut arrays = Arrays::new(model_type);
    arrays.choice_starts = borrowed(&choice_starts);
    arrays.branch_starts = borrowed(&branch_starts);
    arrays.targets = borrowed(&targets);
    arrays.actions = borrowed(&actions);
    arrays.observations = borrowed(&observations);
    arrays.initial = borrowed(&initial);
    arrays.weights = borrowed(&weights);
    arrays.upper_bounds = borrowed(&upper_bounds);
    arrays.exit_rates = borrowed(&exit_rates);
    arrays.state_rewards = borrowed_rewards(&state_rewards);
    arrays.choice_rewards = borrowed_rewards(&choice_rewards);
    if let Some(names) = fields.get_item("action_names")? {
        arrays.action_names = names.extract()?;
    }
    // NumPy's truth values may be any byte, so they are copied.
    for (name, marks) in named::<u8>(fields, "labels", 'b')? {
        let marks = marks.items().iter().map(|&mark| mark != 0);
        arrays.labels.push((name, marks.collect()));
    }
    then(&arrays)
}

/// A copy of `items` that `numpy.frombuffer` takes.
pub fn buffer<'py, T: NoUninit>(py: Python<'py>, items: &[T]) -> Bound<'py, PyByteArray> {
    PyByteArray::new(py, bytemuck::cast_slice(items))
}

/// The inverse of [`lend`], with a [`buffer`] for each array.
pub fn fields<'py>(py: Python<'py>, arrays: &Arrays) -> PyResult<Bound<'py, PyDict>> {
    let fields = PyDict::new(py);
    fields.set_item("type", arrays.model_type.to_string())?;
    fields.set_item("action_names", &arrays.action_names)?;
    for (name, bytes) in [
        ("choice_starts", buffer(py, &arrays.choice_starts)),
        ("branch_starts", buffer(py, &arrays.branch_starts)),
        ("targets", buffer(py, &arrays.targets)),
        ("weights", buffer(py, &arrays.weights)),
        ("upper_bounds", buffer(py, &arrays.upper_bounds)),
        ("exit_rates", buffer(py, &arrays.exit_rates)),
        ("actions", buffer(py, &arrays.actions)),
        ("observations", buffer(py, &arrays.observations)),
        ("initial", buffer(py, &arrays.initial)),
    ] {
        fields.set_item(name, bytes)?;
    }
    fields.set_item("labels", buffers(py, &arrays.labels)?)?;
    fields.set_item("state_rewards", buffers(py, &arrays.state_rewards)?)?;
    fields.set_item("choice_rewards", buffers(py, &arrays.choice_rewards)?)?;
    Ok(fields)
}

fn buffers<'py, T: NoUninit>(
    py: Python<'py>,
    arrays: &[(String, Cow<[T]>)],
) -> PyResult<Bound<'py, PyDict>> {
    let mapping = PyDict::new(py);
    for (name, items) in arrays {
        mapping.set_item(name, buffer(py, items))?;
    }
    Ok(mapping)
}
