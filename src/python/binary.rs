//! The domain of `p=2`.

use pyo3::prelude::*;

use super::dispatch::WordJob;
use crate::field::{Modulus, Zp};

/// Runs `job` over GF(2).
pub(super) fn dispatch<J: WordJob>(job: J) -> PyResult<J::Output> {
    job.run(&Zp::<u8>::new(Modulus::new(2)?))
}
