//! `fastmm._core.integer`. Its matrices hold integers: the Python package clears denominators.

mod forms;
pub(super) mod fractions;
mod linear;
mod modular;
pub(super) mod objects;
mod product;

use num_bigint::BigUint;
use pyo3::prelude::*;

use super::dispatch::{Exposed, Job};
use super::reserve::guarded;
use super::running::run_sized;
use super::stored::Loaded;
use crate::integer::{Int, Ints, LargeZp, big};
use crate::matrix::MatRef;
use objects::Argument;

pub(super) fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    product::register(module)?;
    linear::register(module)?;
    forms::register(module)?;
    modular::register(module)
}

/// Runs `job` modulo a `p` above 2⁶⁴.
pub(super) fn dispatch<J: Job>(py: Python<'_>, p: BigUint, job: J) -> PyResult<J::Output> {
    guarded(py, || job.run(&LargeZp::new(big::import(&p.into()))?))
}

impl Exposed for LargeZp {
    fn accept<'a>(
        &self,
        operand: &'a Bound<'_, PyAny>,
        threads: Option<usize>,
    ) -> PyResult<Loaded<'a, Int>> {
        let given = Argument::new(operand)?;
        let (rows, cols) = given.view().shape();
        self.ensure_room((rows, cols))?;
        let mut matrix = given.into_owned()?.into_big()?;
        let cycles = 1e3 * rows as f64 * cols as f64;
        run_sized(operand.py(), threads, cycles, |ctx| self.reduce(ctx, matrix.view_mut()))?;
        Ok(Loaded::Owned(matrix))
    }

    fn to_array(
        &self,
        py: Python<'_>,
        matrix: MatRef<'_, Int>,
        _: Option<usize>,
    ) -> PyResult<Py<PyAny>> {
        objects::to_objects(py, Ints::Big(matrix))
    }

    fn to_int(&self, py: Python<'_>, scalar: &Int) -> PyResult<Py<PyAny>> {
        objects::to_int(py, scalar).map(Bound::unbind)
    }
}
