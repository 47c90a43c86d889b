//! The bindings of elimination over Z and Q.

use pyo3::prelude::*;

use super::objects::{Argument, Long, to_array};
use crate::context::Context;
use crate::error::Result;
use crate::integer::{self, Echelon, Eliminated, IntMat, Ints, Scaled};
use crate::matrix::Mat;
use crate::python::running::run_reporting;

type Any<'py> = Bound<'py, PyAny>;
type Array = Py<PyAny>;

/// Runs `job` on a copy of `a`, since proofs rest on entries that no other thread can change.
fn on_copy<R: Send>(
    a: &Any<'_>,
    threads: Option<usize>,
    progress: Option<&Any<'_>>,
    job: impl FnOnce(&Context, Ints<'_>) -> Result<R> + Send,
) -> PyResult<R> {
    let matrix = Argument::new(a)?.into_owned()?;
    run_reporting(a.py(), threads, progress, |ctx| job(ctx, matrix.view()))
}

/// Numerators over one denominator; in lowest terms, each with the factor that it has lost.
struct Quotients {
    numerators: IntMat,
    lost: Option<Mat<integer::Int>>,
    denominator: integer::Int,
}

type Exported = (Array, Option<Array>, Long);

impl Quotients {
    fn new(ctx: &Context, x: Scaled, lowest: bool) -> Result<Self> {
        let denominator = x.denominator.clone();
        if !lowest {
            return Ok(Self { numerators: x.numerators, lost: None, denominator });
        }
        let (numerators, lost) = x.lowest_terms(ctx)?;
        Ok(Self { numerators: IntMat::Big(numerators), lost: Some(lost), denominator })
    }

    fn export(self, py: Python<'_>) -> PyResult<Exported> {
        let lost = self.lost.map(|lost| to_array(py, Ints::Big(lost.view()))).transpose()?;
        Ok((to_array(py, self.numerators.view())?, lost, Long(self.denominator)))
    }
}

/// The solution of `ax = b / scale`.
#[pyfunction]
fn solve(
    a: &Any<'_>,
    b: &Any<'_>,
    scale: Long,
    lowest: bool,
    threads: Option<usize>,
    progress: Option<&Any<'_>>,
) -> PyResult<Exported> {
    let b = Argument::new(b)?.into_owned()?;
    let job = |ctx: &Context, a: Ints<'_>| {
        let mut x = integer::solve(ctx, a, b.view())?;
        if scale.0 > integer::Int::ONE {
            x.denominator *= scale.0;
            x = x.cancelled(ctx)?;
        }
        Quotients::new(ctx, x, lowest)
    };
    on_copy(a, threads, progress, job)?.export(a.py())
}

/// `a⁻¹b`, in lowest terms.
#[pyfunction]
fn divide(
    a: &Any<'_>,
    b: &Any<'_>,
    threads: Option<usize>,
    progress: Option<&Any<'_>>,
) -> PyResult<Exported> {
    let b = Argument::new(b)?.into_owned()?;
    let job =
        |ctx: &Context, a: Ints<'_>| Quotients::new(ctx, integer::divide(ctx, a, b.view())?, true);
    on_copy(a, threads, progress, job)?.export(a.py())
}

/// The pivots' columns, the other columns, and their entries in the pivots' rows, in lowest terms.
#[pyfunction]
fn rref(
    a: &Any<'_>,
    threads: Option<usize>,
    progress: Option<&Any<'_>>,
) -> PyResult<(Vec<usize>, Vec<usize>, Exported)> {
    let (pivots, free, rest) = on_copy(a, threads, progress, |ctx, a| {
        let Echelon { pivots, free, coefficients } = Echelon::new(ctx, a)?;
        Ok((pivots, free, Quotients::new(ctx, coefficients, true)?))
    })?;
    Ok((pivots, free, rest.export(a.py())?))
}

#[pyfunction]
fn nullspace(a: &Any<'_>, threads: Option<usize>, progress: Option<&Any<'_>>) -> PyResult<Array> {
    let basis = on_copy(a, threads, progress, |ctx, a| Echelon::new(ctx, a)?.nullspace(ctx))?;
    to_array(a.py(), Ints::Big(basis.view()))
}

/// The minors of the fraction-free elimination, where its rows came from, and its pivots' columns.
#[pyfunction]
fn eliminate(
    a: &Any<'_>,
    threads: Option<usize>,
    progress: Option<&Any<'_>>,
) -> PyResult<(Array, Vec<usize>, Vec<usize>)> {
    let done = on_copy(a, threads, progress, Eliminated::new)?;
    Ok((to_array(a.py(), Ints::Big(done.matrix.view()))?, done.rows, done.pivots))
}

#[pyfunction]
fn rank(a: &Any<'_>, threads: Option<usize>, progress: Option<&Any<'_>>) -> PyResult<usize> {
    on_copy(a, threads, progress, integer::rank)
}

#[pyfunction]
fn det(a: &Any<'_>, threads: Option<usize>, progress: Option<&Any<'_>>) -> PyResult<Long> {
    on_copy(a, threads, progress, integer::det).map(Long)
}

#[pyfunction]
fn det_divisor(a: &Any<'_>, threads: Option<usize>) -> PyResult<Long> {
    on_copy(a, threads, None, integer::det_divisor).map(Long)
}

#[pyfunction]
fn charpoly(
    a: &Any<'_>,
    threads: Option<usize>,
    progress: Option<&Any<'_>>,
) -> PyResult<Vec<Long>> {
    Ok(on_copy(a, threads, progress, integer::charpoly)?.into_iter().map(Long).collect())
}

#[pyfunction]
fn minpoly(a: &Any<'_>, threads: Option<usize>, progress: Option<&Any<'_>>) -> PyResult<Vec<Long>> {
    Ok(on_copy(a, threads, progress, integer::minpoly)?.into_iter().map(Long).collect())
}

/// `log₂` of bounds on the determinant and on the coefficients of the characteristic polynomial.
#[pyfunction]
fn bounds(a: &Any<'_>) -> PyResult<(f64, f64)> {
    let lengths = on_copy(a, Some(1), None, integer::Lengths::of)?;
    Ok((lengths.det(), lengths.charpoly()))
}

pub(super) fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    let functions = [
        wrap_pyfunction!(solve, module),
        wrap_pyfunction!(divide, module),
        wrap_pyfunction!(rref, module),
        wrap_pyfunction!(nullspace, module),
        wrap_pyfunction!(eliminate, module),
        wrap_pyfunction!(rank, module),
        wrap_pyfunction!(det, module),
        wrap_pyfunction!(det_divisor, module),
        wrap_pyfunction!(charpoly, module),
        wrap_pyfunction!(minpoly, module),
        wrap_pyfunction!(bounds, module),
    ];
    functions.into_iter().try_for_each(|function| module.add_function(function?))
}
