//! `fastmm._core.linalg`.

use pyo3::prelude::*;

pub(super) fn register(_: &Bound<'_, PyModule>) -> PyResult<()> {
    Ok(())
}
