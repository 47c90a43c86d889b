//! Arrays of `Fraction`s. Their terms are reduced without the GIL, and then put straight into the
//! objects' slots, since the constructor would take each gcd again.

use std::collections::HashMap;

use pyo3::ffi;
use pyo3::prelude::*;

use super::objects::{fill_objects, to_int};
use crate::context::Context;
use crate::error::Result;
use crate::integer::{Int, Scaled, big};
use crate::matrix::Mat;
use crate::python::imports::{Imports, imports};

/// A matrix over Q in lowest terms. Entries mostly share their denominators.
pub(super) struct Fractions {
    numerators: Mat<Int>,
    /// For each entry, the place of its denominator.
    places: Mat<usize>,
    denominators: Vec<Int>,
}

impl Fractions {
    pub(super) fn zeros((rows, cols): (usize, usize)) -> Result<Self> {
        let (numerators, places) = (Mat::zeros(rows, cols)?, Mat::zeros(rows, cols)?);
        Ok(Self { numerators, places, denominators: vec![Int::ONE] })
    }

    pub(super) fn new(ctx: &Context, x: Scaled) -> Result<Self> {
        let mut fractions = Self::zeros(x.numerators.view().shape())?;
        fractions.write(ctx, x, &|i, j| (i, j))?;
        Ok(fractions)
    }

    /// One row, from terms that are coprime.
    pub(super) fn of_terms(terms: Vec<(Int, Int)>) -> Self {
        let (len, (numerators, denominators)) = (terms.len(), terms.into_iter().unzip());
        let places = Mat::from_vec(1, len, (0..len).collect());
        Self { numerators: Mat::from_vec(1, len, numerators), places, denominators }
    }

    /// Makes an entry 1.
    pub(super) fn set_one(&mut self, i: usize, j: usize) {
        (self.numerators.row_mut(i)[j], self.places.row_mut(i)[j]) = (Int::ONE, 0);
    }

    /// Writes each entry of `x` to its `place`. The denominator may be negative.
    pub(super) fn write(
        &mut self,
        ctx: &Context,
        x: Scaled,
        place: &dyn Fn(usize, usize) -> (usize, usize),
    ) -> Result<()> {
        let (negative, denominator) = (big::is_negative(&x.denominator), big::abs(&x.denominator));
        let (mut numerators, mut lost) =
            Scaled { denominator: denominator.clone(), ..x }.losses(ctx)?;
        let mut known = HashMap::new();
        for i in 0..if lost.cols() == 0 { 0 } else { lost.rows() } {
            ctx.check()?;
            let mut last = (Int::ZERO, 0);
            for (j, (x, lost)) in numerators.row_mut(i).iter_mut().zip(lost.row_mut(i)).enumerate()
            {
                if x.is_zero() {
                    continue;
                }
                if *lost != last.0 {
                    last.1 = *known.entry(lost.clone()).or_insert_with(|| {
                        self.denominators.push(&denominator / &*lost);
                        self.denominators.len() - 1
                    });
                    last.0 = std::mem::take(lost);
                }
                let ((i, j), x) = (place(i, j), std::mem::take(x));
                self.numerators.row_mut(i)[j] = if negative { -x } else { x };
                self.places.row_mut(i)[j] = last.1;
            }
        }
        Ok(())
    }

    pub(super) fn export(self, py: Python<'_>) -> PyResult<Py<PyAny>> {
        let below =
            self.denominators.iter().map(|d| to_int(py, d)).collect::<PyResult<Vec<_>>>()?;
        let Imports { fraction, terms, .. } = imports();
        let (class, cols) = (fraction.bind(py), self.places.cols());
        let zero = class.call0()?;
        fill_objects(py, self.numerators.view(), &|at, numerator| {
            let (i, j) = (at / cols, at % cols);
            if self.numerators.row(i)[j].is_zero() {
                return Ok(zero.clone());
            }
            let denominator = &below[self.places.row(i)[j]];
            let Some([upper, lower]) = terms else { return class.call1((numerator, denominator)) };
            // SAFETY: it is a live class. The call gives a new reference to an instance with empty
            // slots, or null with an exception set.
            let made = unsafe {
                Bound::from_owned_ptr_or_err(py, ffi::PyType_GenericAlloc(class.as_type_ptr(), 0))?
            };
            made.setattr(upper, numerator)?;
            made.setattr(lower, denominator)?;
            Ok(made)
        })
    }
}
