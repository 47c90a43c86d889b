//! Elimination of small matrices, with no allocation and at most one inversion: a row is
//! multiplied by the pivot instead of the pivot's row divided by it.
//!
//! After the pivots `π₀, …, πₖ₋₁`, each row without a pivot is `Dₖ = π₀⋯πₖ₋₁` times the row that
//! Gauss's elimination has there.

use std::ops::Range;

use super::Field;
use super::moves::swap_rows;
use crate::arch::Cpu;
use crate::context::Context;
use crate::error::Result;
use crate::matrix::{Mat, MatMut, MatRef};

/// The most rows and columns.
pub(super) const MOST: usize = 64;
/// The largest order for [`expand`], which takes `n · 2^(n−1)` multiplications.
pub(super) const EXPANDED: usize = 6;

/// A matrix in the form in which it is eliminated.
pub(super) trait Tableau<E> {
    fn shape(&self) -> (usize, usize);
    fn get(&self, i: usize, j: usize) -> E;
    fn set(&mut self, i: usize, j: usize, value: E);
    fn swap(&mut self, i: usize, k: usize);
    /// For each of `rows` but `k`: row ← `pivot` · row − its entry `j` · row `k`, in the columns
    /// from `start` on, or in more.
    fn sweep(&mut self, rows: Range<usize>, at: (usize, usize), pivot: &E, start: usize);
}

/// The cells themselves.
pub(super) struct Cells<'a, F: Field>(pub &'a F, pub MatMut<'a, F::Cell>);

impl<F: Field> Tableau<F::Elem> for Cells<'_, F> {
    fn shape(&self) -> (usize, usize) {
        self.1.shape()
    }

    fn get(&self, i: usize, j: usize) -> F::Elem {
        self.0.get(self.1.row(i), j)
    }

    fn set(&mut self, i: usize, j: usize, value: F::Elem) {
        self.0.set(self.1.row_mut(i), j, value);
    }

    fn swap(&mut self, i: usize, k: usize) {
        swap_rows(self.0, &mut self.1, i, k);
    }

    fn sweep(&mut self, rows: Range<usize>, (k, j): (usize, usize), pivot: &F::Elem, start: usize) {
        let (ring, cols) = (self.0, start..self.1.cols());
        for i in rows.filter(|&i| i != k) {
            let (to, from) = self.1.row_pair(i, k);
            ring.cross(to, [pivot, &ring.get(to, j)], from, cols.clone());
        }
    }
}

/// What an elimination leaves.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Form {
    /// The rank and the determinant.
    Echelon,
    /// The inverse, in place. It ends at the first column without a pivot.
    Inverse,
    /// A diagonal matrix in the leading square, which is not written. It ends likewise.
    Diagonal,
}

/// The record of an elimination.
pub struct Record<E> {
    rank: usize,
    /// For each pivot, the row that it came from, and `Dₖ`.
    sources: [u8; MOST],
    scales: [E; MOST],
    /// The product of all pivots.
    product: E,
}

impl<E: Clone> Record<E> {
    #[inline]
    fn new(one: E) -> Self {
        let scales = std::array::from_fn(|_| one.clone());
        Self { rank: 0, sources: [0; MOST], scales, product: one }
    }

    fn exchanges(&self) -> impl DoubleEndedIterator<Item = (usize, usize)> {
        (0..self.rank).map(|k| (k, self.sources[k].into())).filter(|(k, i)| k != i)
    }

    /// Eliminates over a field.
    #[inline(always)]
    pub(super) fn eliminate<F>(&mut self, ring: &F, a: &mut impl Tableau<E>, form: Form)
    where
        F: Field<Elem = E>,
    {
        let (m, n) = a.shape();
        for j in 0..if form == Form::Diagonal { m } else { n } {
            let (k, mut i) = (self.rank, self.rank);
            while i < m && ring.is_zero(&a.get(i, j)) {
                i += 1;
            }
            match form {
                Form::Echelon if i == m => continue,
                _ if i == m => return,
                _ if i != k => a.swap(i, k),
                _ => {}
            }
            let pivot = a.get(k, j);
            // Column j of the inverse takes the place of the one that is cleared. With π + Dₖ in
            // place of the pivot, the sweep turns each entry e into −e·Dₖ.
            let (rows, start) = match form {
                Form::Echelon => (k + 1..m, j + 1),
                Form::Inverse => (0..m, 0),
                Form::Diagonal => (0..m, j + 1),
            };
            if form == Form::Inverse {
                a.set(k, j, ring.add(&pivot, &self.product));
            }
            a.sweep(rows, (k, j), &pivot, start);
            if form == Form::Inverse {
                a.set(k, j, self.product.clone());
            }
            let next = ring.mul(&self.product, &pivot);
            self.scales[k] = std::mem::replace(&mut self.product, next);
            (self.sources[k], self.rank) = (i as u8, k + 1);
        }
    }
}

/// Tells a watcher of a whole elimination, which is too short to have steps. As a step of a larger
/// job, the shortest would take less time than the check.
#[inline]
pub(super) fn report(ctx: &Context, cols: usize) -> Result<()> {
    if cols <= 8 && !ctx.is_reporting() {
        return Ok(());
    }
    ctx.report("elimination", cols as u64, cols as u64)
}

/// The rank over a field.
pub(super) fn rank<F: Field>(cpu: Cpu, ring: &F, a: MatMut<'_, F::Cell>) -> Result<usize> {
    let mut record = Record::new(ring.one());
    ring.eliminate_small(cpu, a, Form::Echelon, &mut record)?;
    Ok(record.rank)
}

/// The determinant, from the minors of the first `k` rows on each set of `k` columns. It holds
/// over any ring.
pub(super) fn expand<F: Field>(ring: &F, a: MatRef<'_, F::Cell>) -> F::Elem {
    if a.rows() <= 4 {
        expand_in(ring, a, &mut std::array::from_fn::<_, 16, _>(|_| ring.one()))
    } else {
        expand_in(ring, a, &mut std::array::from_fn::<_, { 1 << EXPANDED }, _>(|_| ring.one()))
    }
}

fn expand_in<F: Field>(ring: &F, a: MatRef<'_, F::Cell>, minors: &mut [F::Elem]) -> F::Elem {
    let all = (1usize << a.rows()) - 1;
    for set in 1..=all {
        let row = a.row(set.count_ones() as usize - 1);
        let (mut sum, mut rest) = (ring.zero(), set);
        while rest != 0 {
            let j = rest.trailing_zeros() as usize;
            sum = ring.sub(&ring.mul(&ring.get(row, j), &minors[set ^ 1 << j]), &sum);
            rest &= rest - 1;
        }
        minors[set] = sum;
    }
    minors[all].clone()
}

/// The determinant over a field: `±∏ πₖ/Dₖ`.
pub(super) fn det<F: Field>(cpu: Cpu, ring: &F, a: MatMut<'_, F::Cell>) -> Result<F::Elem> {
    let (n, mut record) = (a.rows(), Record::new(ring.one()));
    ring.eliminate_small(cpu, a, Form::Echelon, &mut record)?;
    if record.rank < n {
        return Ok(ring.zero());
    }
    let sign = if record.exchanges().count() % 2 == 1 { ring.neg(&ring.one()) } else { ring.one() };
    let scale = record.scales[..n].iter().fold(sign, |all, scale| ring.mul(&all, scale));
    Ok(ring.mul(&record.product, &ring.inv(&scale).ok_or_else(|| super::not_a_field(ring))?))
}

/// Eliminates above the pivots too, and makes them 1 as seen from the columns from `start` on. Gives
/// false if a row has no pivot, or if a pivot is no unit.
#[inline]
fn reduce<F: Field>(
    (cpu, ring): (Cpu, &F),
    mut a: MatMut<'_, F::Cell>,
    (form, start): (Form, usize),
    record: &mut Record<F::Elem>,
) -> Result<bool> {
    ring.eliminate_small(cpu, a.view_mut(), form, record)?;
    if record.rank < a.rows() {
        return Ok(false);
    }
    // Row k has been multiplied by the pivots from k on.
    let Some(reciprocal) = ring.inv(&record.product) else { return Ok(false) };
    for k in 0..a.rows() {
        ring.scale(cpu, a.block_mut(k..=k, start..), &ring.mul(&reciprocal, &record.scales[k]));
    }
    Ok(true)
}

/// Inverts a square matrix in place, or spoils it and gives false: if it is singular, or if a pivot
/// is no unit.
pub(super) fn invert<F: Field>(cpu: Cpu, ring: &F, mut a: MatMut<'_, F::Cell>) -> Result<bool> {
    let mut record = Record::new(ring.one());
    if !reduce((cpu, ring), a.view_mut(), (Form::Inverse, 0), &mut record)? {
        return Ok(false);
    }
    for (k, i) in record.exchanges().rev() {
        super::moves::swap_columns(ring, a.view_mut(), k, i);
    }
    Ok(true)
}

/// `a⁻¹b` for a square `a` with one entry in a cell, where [`invert`] would succeed.
pub(super) fn solve<F: Field>(
    cpu: Cpu,
    ring: &F,
    [a, b]: [MatRef<'_, F::Cell>; 2],
) -> Result<Option<Mat<F::Cell>>> {
    let (n, mut record) = (a.rows(), Record::new(ring.one()));
    let mut both = Mat::zeros(n, n + b.cols())?;
    ring.copy(both.view_mut().into_block(.., ..n), a);
    ring.copy(both.view_mut().into_block(.., n..), b);
    let solved = reduce((cpu, ring), both.view_mut(), (Form::Diagonal, n), &mut record)?;
    solved.then(|| ring.owned(both.view().block(.., n..))).transpose()
}
