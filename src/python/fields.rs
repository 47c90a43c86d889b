//! `fastmm._core.fields`.

use pyo3::exceptions::PyNotImplementedError;
use pyo3::prelude::*;

use super::dispatch::WordJob;

pub(super) fn register(_: &Bound<'_, PyModule>) -> PyResult<()> {
    Ok(())
}

/// Runs `job` over the extension field that the Python object `field` stands for.
pub(super) fn dispatch<J: WordJob>(field: &Bound<'_, PyAny>, _: J) -> PyResult<J::Output> {
    Err(PyNotImplementedError::new_err(field.to_string()))
}
