//! `fastmm._core.integer`.

use num_bigint::BigUint;
use pyo3::exceptions::PyNotImplementedError;
use pyo3::prelude::*;

use super::dispatch::Job;

pub(super) fn register(_: &Bound<'_, PyModule>) -> PyResult<()> {
    Ok(())
}

/// Runs `job` modulo a `p` above 2⁶⁴.
pub(super) fn dispatch<J: Job>(p: BigUint, _: J) -> PyResult<J::Output> {
    Err(PyNotImplementedError::new_err(format!("a modulus of {} bits", p.bits())))
}
