//! `fastmm._core.search`.

use pyo3::prelude::*;

use super::running::run;
use crate::search::{self, Lifted, Product, Tensor};

/// A flip-graph walk. Each product is three words of bits.
#[pyclass(module = "fastmm._core.search")]
struct Walk(search::Walk);

#[pymethods]
impl Walk {
    #[new]
    fn new(start: Vec<Product>, seed: u64, patience: u64) -> PyResult<Self> {
        Ok(Self(search::Walk::new(&start, seed, patience)?))
    }

    fn run(&mut self, py: Python<'_>, flips: u64, rank: usize) -> PyResult<()> {
        run(py, Some(1), |ctx| self.0.run(ctx, flips, rank))
    }

    #[getter]
    fn best(&self) -> Vec<Product> {
        self.0.best().to_vec()
    }

    #[getter]
    fn flips(&self) -> u64 {
        self.0.flips()
    }

    #[getter]
    fn history(&self) -> Vec<(u64, usize)> {
        self.0.history().to_vec()
    }
}

#[pyfunction]
fn lift(
    py: Python<'_>,
    sizes: [usize; 3],
    entries: Vec<([usize; 3], i64)>,
    scheme: Vec<Product>,
    bits: u32,
) -> PyResult<Option<Lifted>> {
    let tensor = Tensor::new(sizes, entries)?;
    run(py, Some(1), |ctx| search::lift(ctx, &tensor, &scheme, bits))
}

pub(super) fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<Walk>()?;
    module.add_function(wrap_pyfunction!(lift, module)?)
}
