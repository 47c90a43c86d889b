//! The domain of `p=2`.

use pyo3::prelude::*;

use super::dispatch::WordJob;
use crate::tiny::Gf2;

/// Runs `job` over GF(2).
pub(super) fn dispatch<J: WordJob>(job: J) -> PyResult<J::Output> {
    job.run(&Gf2)
}
