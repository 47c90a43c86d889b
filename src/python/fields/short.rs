//! The commonest operations on a `Matrix`, with their arguments read here. Each gives `None` for
//! what it does not know, errors included, and the package then goes the general way.

use pyo3::ffi;
use pyo3::prelude::*;
use pyo3::types::{PyInt, PyTuple};

use crate::gemm::Shape;
use crate::kernel::{Encoded, Sign, Sum, Update};
use crate::linalg::{self, Field};
use crate::matrix::Mat;
use crate::python::dispatch::{Exposed, WordJob, dispatch_word};
use crate::python::imports::imports;
use crate::python::running::run_sized;
use crate::python::stored::Stored;

/// The most entries of an operand of a sum or a determinant.
const MOST_ENTRIES: usize = 1 << 12;

#[derive(Clone, Copy)]
enum Operation {
    Product,
    Sum(Sign),
    Det,
    Entry(isize, isize),
}

/// The entries of A and B, and their domain.
struct Short<'a, 'py>(Operation, [&'a Bound<'py, PyAny>; 2]);

impl WordJob for Short<'_, '_> {
    type Output = Option<Py<PyAny>>;

    fn run<D: Field + Encoded>(self, ring: &D) -> PyResult<Self::Output> {
        let Self(operation, [a, b]) = self;
        let (py, Some(a), Some(b)) = (a.py(), Stored::view(a)?, Stored::view(b)?) else {
            return Ok(None);
        };
        let ((m, k), n) = (a.shape(), b.cols());
        let small = m.saturating_mul(k) <= MOST_ENTRIES;
        match operation {
            Operation::Product if k == b.rows() => {
                let (mut c, cycles) = (Mat::zeros(m, n)?, Shape { m, k, n }.most_cycles());
                run_sized(py, None, cycles, |ctx| ring.gemm(ctx, c.view_mut(), a, b, Update::Set))?;
                Stored::wrap(py, c).map(Some)
            }
            Operation::Sum(sign) if small && a.shape() == b.shape() => {
                let mut c = Mat::zeros(m, n)?;
                run_sized(py, None, 0.0, |ctx| {
                    match a.is_dense() && c.view().is_dense() && b.is_dense() {
                        true => {
                            let terms = Sum::Of(a.flatten(), sign, b.flatten());
                            ring.sum(ctx.cpu(), c.view_mut().flatten(), terms)
                        }
                        false => ring.sum(ctx.cpu(), c.view_mut(), Sum::Of(a, sign, b)),
                    }
                    Ok(())
                })?;
                Stored::wrap(py, c).map(Some)
            }
            Operation::Det if small && m == k => {
                let det = run_sized(py, None, 4.0 * (m * m * m) as f64, |ctx| {
                    linalg::det(ctx, ring, ring.owned(a)?.view_mut())
                })?;
                ring.to_int(py, &det).map(Some)
            }
            Operation::Entry(i, j) => {
                let place = |at: isize, len: usize| {
                    let at = if at < 0 { len.wrapping_add_signed(at) } else { at as usize };
                    (at < len).then_some(at)
                };
                let entry = place(i, m).zip(place(j, k)).map(|(i, j)| ring.get(a.row(i), j));
                entry.map(|entry| ring.to_int(py, &entry)).transpose()
            }
            _ => Ok(None),
        }
    }
}

/// Does `operation` on two objects of the class `Matrix`, which may be one and the same.
fn run(
    operation: Operation,
    a: &Bound<'_, PyAny>,
    b: &Bound<'_, PyAny>,
) -> PyResult<Option<Py<PyAny>>> {
    let (py, names) = (a.py(), imports());
    let (p, left) = (a.getattr(&names.p)?, a.getattr(&names.data)?);
    let right = if a.is(b) { left.clone() } else { b.getattr(&names.data)? };
    if !left.is_exact_instance_of::<Stored>() {
        return Ok(None);
    }
    if !a.is(b) {
        let other = b.getattr(&names.p)?;
        if !(p.is(&other) || (p.is_exact_instance_of::<PyInt>() && p.eq(&other)?)) {
            return Ok(None);
        }
    }
    // The core takes a prime field by its order.
    let prime = !p.is_instance_of::<PyInt>() && p.getattr(&names.extension)?.is_none();
    let native = if prime { &p.getattr("order")? } else { &p };
    let result = dispatch_word(native, Short(operation, [&left, &right]))?;
    let (Operation::Product | Operation::Sum(_), Some(data)) = (operation, &result) else {
        return Ok(result);
    };
    // SAFETY: the class of a live object is a live type. The call gives a new reference to an
    // instance with empty slots, or null with an exception set.
    let matrix =
        unsafe { Bound::from_owned_ptr_or_err(py, ffi::PyType_GenericAlloc(a.get_type_ptr(), 0))? };
    matrix.setattr(&names.data, data)?;
    matrix.setattr(&names.p, p)?;
    Ok(Some(matrix.unbind()))
}

/// The operators of `Matrix`. It holds nothing, so it goes beside the base class that has the slots.
/// What is not done here goes to the methods `_matmul`, `_sum` and `_get`.
#[pyclass(frozen, subclass, module = "fastmm._core.fields")]
struct Operators;

impl Operators {
    fn binary(
        operation: Operation,
        own: &Bound<'_, Self>,
        other: &Bound<'_, PyAny>,
        reflected: bool,
    ) -> PyResult<Py<PyAny>> {
        if !reflected
            && own.get_type_ptr() == other.get_type_ptr()
            && let Some(result) = run(operation, own, other)?
        {
            return Ok(result);
        }
        let result = match operation {
            Operation::Sum(Sign::Plus) => own.call_method1("_sum", ("add", other, reflected)),
            Operation::Sum(Sign::Minus) => own.call_method1("_sum", ("subtract", other, reflected)),
            _ => own.call_method1("_matmul", (other, reflected)),
        };
        result.map(Bound::unbind)
    }
}

#[pymethods]
impl Operators {
    fn __matmul__(own: &Bound<'_, Self>, other: &Bound<'_, PyAny>) -> PyResult<Py<PyAny>> {
        Self::binary(Operation::Product, own, other, false)
    }

    fn __rmatmul__(own: &Bound<'_, Self>, other: &Bound<'_, PyAny>) -> PyResult<Py<PyAny>> {
        Self::binary(Operation::Product, own, other, true)
    }

    fn __add__(own: &Bound<'_, Self>, other: &Bound<'_, PyAny>) -> PyResult<Py<PyAny>> {
        Self::binary(Operation::Sum(Sign::Plus), own, other, false)
    }

    fn __radd__(own: &Bound<'_, Self>, other: &Bound<'_, PyAny>) -> PyResult<Py<PyAny>> {
        Self::binary(Operation::Sum(Sign::Plus), own, other, true)
    }

    fn __sub__(own: &Bound<'_, Self>, other: &Bound<'_, PyAny>) -> PyResult<Py<PyAny>> {
        Self::binary(Operation::Sum(Sign::Minus), own, other, false)
    }

    fn __rsub__(own: &Bound<'_, Self>, other: &Bound<'_, PyAny>) -> PyResult<Py<PyAny>> {
        Self::binary(Operation::Sum(Sign::Minus), own, other, true)
    }

    fn __getitem__(own: &Bound<'_, Self>, key: &Bound<'_, PyAny>) -> PyResult<Py<PyAny>> {
        let pair = key.cast_exact::<PyTuple>().ok().filter(|pair| pair.len() == 2);
        let index =
            |axis| pair?.get_borrowed_item(axis).ok()?.cast_exact::<PyInt>().ok()?.extract().ok();
        if let Some((i, j)) = index(0).zip(index(1))
            && let Some(entry) = run(Operation::Entry(i, j), own, own)?
        {
            return Ok(entry);
        }
        own.call_method1("_get", (key,)).map(Bound::unbind)
    }
}

#[pyfunction]
#[pyo3(signature = (a, /))]
fn try_det(a: &Bound<'_, PyAny>) -> PyResult<Option<Py<PyAny>>> {
    run(Operation::Det, a, a)
}

pub(super) fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<Operators>()?;
    module.add_function(wrap_pyfunction!(try_det, module)?)
}
