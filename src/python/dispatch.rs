//! From the Python value of `p` to a Rust domain. A binding is written once, as a [`Job`] that is
//! generic over the domain.

use num_bigint::BigUint;
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use pyo3::types::PyInt;

use super::arrays::{Fresh, strided};
use super::running::run_sized;
use super::stored::{Loaded, Stored};
use super::{binary, fields, integer};
use crate::field::Modulus;
use crate::kernel::Encoded;
use crate::linalg::Field;
use crate::matrix::{Mat, MatRef};
use crate::with_zp;

/// A domain whose matrices and scalars pass to and from Python.
pub(super) trait Exposed: Field {
    /// A two-dimensional array, or a [`Stored`], in working form.
    fn accept<'a>(
        &self,
        operand: &'a Bound<'_, PyAny>,
        threads: Option<usize>,
    ) -> PyResult<Loaded<'a, Self::Cell>>;

    /// A new array with the entries of `matrix`.
    fn to_array(
        &self,
        py: Python<'_>,
        matrix: MatRef<'_, Self::Cell>,
        threads: Option<usize>,
    ) -> PyResult<Py<PyAny>>;

    /// A scalar as a Python `int`.
    fn to_int(&self, py: Python<'_>, scalar: &Self::Elem) -> PyResult<Py<PyAny>>;

    /// A result: in the form that `Matrix` keeps if `compact`, else as an array.
    fn emit(
        &self,
        py: Python<'_>,
        matrix: Mat<Self::Cell>,
        _compact: bool,
        threads: Option<usize>,
    ) -> PyResult<Py<PyAny>> {
        self.to_array(py, matrix.view(), threads)
    }
}

fn conversion_cycles((rows, cols): (usize, usize)) -> f64 {
    4.0 * rows as f64 * cols as f64
}

impl<D: Field + Encoded> Exposed for D {
    fn accept<'a>(
        &self,
        operand: &'a Bound<'_, PyAny>,
        threads: Option<usize>,
    ) -> PyResult<Loaded<'a, Self::Cell>> {
        if let Some(view) = Stored::view(operand)? {
            return Ok(Loaded::Borrowed(view));
        }
        let src = strided(operand)?;
        run_sized(operand.py(), threads, conversion_cycles(src.shape()), |ctx| self.load(ctx, src))
            .map(Loaded::Owned)
    }

    fn to_array(
        &self,
        py: Python<'_>,
        matrix: MatRef<'_, Self::Cell>,
        threads: Option<usize>,
    ) -> PyResult<Py<PyAny>> {
        let (rows, cols) = matrix.shape();
        let mut array = Fresh::words(py, &[rows, cols], self.largest())?;
        let words = array.view_mut(rows, cols);
        run_sized(py, threads, conversion_cycles((rows, cols)), |ctx| {
            self.export(ctx, words, matrix)
        })?;
        Ok(array.finish())
    }

    fn to_int(&self, py: Python<'_>, scalar: &Self::Elem) -> PyResult<Py<PyAny>> {
        self.encode(scalar).into_py_any(py)
    }

    fn emit(
        &self,
        py: Python<'_>,
        matrix: Mat<Self::Cell>,
        compact: bool,
        threads: Option<usize>,
    ) -> PyResult<Py<PyAny>> {
        if compact { Stored::wrap(py, matrix) } else { self.to_array(py, matrix.view(), threads) }
    }
}

/// Work that can be done over any finite domain.
pub(super) trait Job {
    type Output;

    fn run<D: Exposed>(self, ring: &D) -> PyResult<Self::Output>;
}

/// Work over the domains whose elements fit a word.
pub(super) trait WordJob {
    type Output;

    fn run<D: Field + Encoded>(self, ring: &D) -> PyResult<Self::Output>;
}

/// Runs `job` over `p`: an integer from 2 to 2⁶⁴, or an extension field.
pub(super) fn dispatch_word<J: WordJob>(p: &Bound<'_, PyAny>, job: J) -> PyResult<J::Output> {
    if !p.is_instance_of::<PyInt>() {
        return fields::dispatch(p, job);
    }
    match modulus(p)? {
        modulus if modulus.get() == 2 => binary::dispatch(job),
        modulus => with_zp!(modulus, ring => job.run(ring)),
    }
}

/// An integer from 2 to 2⁶⁴. The last one is kept, since its reciprocals take two long divisions.
#[inline]
fn modulus(p: &Bound<'_, PyAny>) -> PyResult<Modulus> {
    thread_local! {
        static LAST: std::cell::Cell<Option<Modulus>> = const { std::cell::Cell::new(None) };
    }
    let p = p.extract::<u64>().map(u128::from).or_else(|_| p.extract())?;
    let modulus = LAST.get().filter(|last| last.get() == p).map_or_else(|| Modulus::new(p), Ok)?;
    LAST.set(Some(modulus));
    Ok(modulus)
}

/// The argument `p`, if it is an `int` from 2 to 2⁶⁴.
#[inline]
pub(super) fn plain_modulus(p: &Bound<'_, PyAny>) -> Option<Modulus> {
    p.is_exact_instance_of::<PyInt>().then(|| modulus(p).ok()).flatten()
}

/// Whether `p` is an integer above 2⁶⁴.
#[inline]
pub(super) fn is_large(p: &Bound<'_, PyAny>) -> PyResult<bool> {
    Ok(p.is_instance_of::<PyInt>() && p.extract::<u64>().is_err() && p.gt(1u128 << 64)?)
}

/// Runs `job` over `p`: an integer of at least 2, or an extension field.
pub(super) fn dispatch<J: Job>(p: &Bound<'_, PyAny>, job: J) -> PyResult<J::Output> {
    struct OnWords<J>(J);
    impl<J: Job> WordJob for OnWords<J> {
        type Output = J::Output;

        fn run<D: Field + Encoded>(self, ring: &D) -> PyResult<J::Output> {
            self.0.run(ring)
        }
    }
    if is_large(p)? {
        return integer::dispatch(p.py(), p.extract::<BigUint>()?, job);
    }
    dispatch_word(p, OnWords(job))
}
