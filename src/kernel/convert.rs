//! From a caller's integers to working cells and back. The range check, the reduction and the
//! narrowing are one pass over memory.

use super::Blocks;
use crate::context::{Context, spans};
use crate::error::Result;
use crate::field::{Modulus, Word, Zp};
use crate::isa::Cpu;
use crate::matrix::{Integer, Mat, MatMut, MatRef, Strided};
use crate::with_integer;

/// Cycles to read or write one 64-bit entry in main memory.
const ENTRY_CYCLES: f64 = 2.0;
/// Entries converted at a time; a run that needs reducing is read again from the L1 cache.
const RUN: usize = 256;
/// The columns, and the rows of each, that are read at a time from a column-major matrix.
const TURNED: (usize, usize) = (64, 1024);

/// A ring whose elements are written as the integers from 0 to at most 2⁶⁴ − 1.
pub trait Encoded: Blocks {
    /// Whether a cell is the very integer that stands for its entry.
    const PLAIN: bool = false;

    /// The largest integer that stands for an element.
    fn largest(&self) -> u64;
    /// The element that `code ≤ largest` stands for.
    fn decode(&self, code: u64) -> Self::Elem;
    /// The integer that stands for `x`.
    fn encode(&self, x: &Self::Elem) -> u64;
    /// `dst ← src`, row by row on this thread. It must be right for any strides.
    fn read(&self, cpu: Cpu, dst: MatMut<'_, Self::Cell>, src: Strided<'_>) -> Result<()>;
    /// `dst ← src`, on this thread.
    fn write(&self, cpu: Cpu, dst: MatMut<'_, u64>, src: MatRef<'_, Self::Cell>);

    /// `dst ← src`, in the order and on the threads that suit `src`.
    fn import(&self, ctx: &Context, dst: MatMut<'_, Self::Cell>, src: Strided<'_>) -> Result<()> {
        assert_eq!(dst.shape(), src.shape());
        let cpu = ctx.cpu();
        let by_columns = src.is_column_major() && src.rows() >= 8 && src.cols() >= 16;
        dst.for_each_band(ctx, ENTRY_CYCLES, |rows, band| {
            let src = src.block(rows, 0..src.cols());
            if !by_columns {
                return self.read(cpu, band, src);
            }
            let (height, width) = (src.rows().min(TURNED.1), TURNED.0);
            let mut turned = Mat::zeros(width, height)?;
            for (rows, cols, tile) in band.tiles(height, width) {
                let mut turned = turned.view_mut().into_block(..cols.len(), ..rows.len());
                self.read(cpu, turned.view_mut(), src.block(rows, cols).transposed())?;
                self.transpose(cpu, tile, turned.view());
            }
            Ok(())
        })
    }

    /// The bytes that each thread of [`import`](Self::import) takes for a column-major matrix.
    fn turning_bytes(rows: usize) -> usize {
        Mat::<Self::Cell>::bytes(TURNED.0, rows.min(TURNED.1))
    }

    /// A working copy of `src`.
    fn load(&self, ctx: &Context, src: Strided<'_>) -> Result<Mat<Self::Cell>> {
        let mut matrix = Mat::zeros(src.rows(), src.cols())?;
        self.import(ctx, matrix.view_mut(), src)?;
        Ok(matrix)
    }

    /// `dst ← src`, on the threads that pay.
    fn export(
        &self,
        ctx: &Context,
        dst: MatMut<'_, u64>,
        src: MatRef<'_, Self::Cell>,
    ) -> Result<()> {
        assert_eq!(dst.shape(), src.shape());
        dst.for_each_band(ctx, ENTRY_CYCLES, |rows, band| {
            self.write(ctx.cpu(), band, src.block(rows, ..));
            Ok(())
        })
    }
}

#[inline(always)]
fn reduce_run<W: Word, T: Integer>(modulus: &Modulus, dst: &mut [W], src: &[T]) {
    // Most inputs lie in −p..p, where adding p to the negative ones is all that it takes. Up to
    // p = 2⁶³, the top bit of `r | (largest − r)` is set just when that leaves r outside 0..p.
    let (p, largest) = (modulus.wrapped(), modulus.largest());
    let mut outside = 0;
    for (d, &x) in dst.iter_mut().zip(src) {
        let r = x.bits().wrapping_add(if x.is_negative() { p } else { 0 });
        outside |= r | largest.wrapping_sub(r);
        *d = W::truncate(r);
    }
    if (outside | largest) >> 63 != 0 {
        for (d, &x) in dst.iter_mut().zip(src) {
            let flip = if x.is_negative() { u64::MAX } else { 0 };
            let r = modulus.reduce(x.bits() ^ flip);
            *d = W::truncate((r ^ flip).wrapping_add(p & flip));
        }
    }
}

fn read_rows<W: Word, T: Integer>(
    cpu: Cpu,
    modulus: Modulus,
    mut dst: MatMut<'_, W>,
    src: Strided<'_>,
) {
    cpu.vectorize(
        #[inline(always)]
        move || {
            let mut spare = [T::default(); RUN];
            for i in 0..dst.rows() {
                let row = dst.row_mut(i);
                for run in spans(src.cols(), RUN) {
                    reduce_run(&modulus, &mut row[run.clone()], src.row(i, run, &mut spare));
                }
            }
        },
    );
}

impl<W: Word> Encoded for Zp<W> {
    const PLAIN: bool = true;

    fn largest(&self) -> u64 {
        self.modulus().largest()
    }

    fn decode(&self, code: u64) -> W {
        W::truncate(code)
    }

    fn encode(&self, x: &W) -> u64 {
        x.bits()
    }

    fn read(&self, cpu: Cpu, dst: MatMut<'_, W>, src: Strided<'_>) -> Result<()> {
        let (dst, src) = match src.flatten() {
            Some(flat) if dst.view().is_dense() => (dst.flatten(), flat),
            _ => (dst, src),
        };
        with_integer!(src.kind(), T => read_rows::<W, T>(cpu, *self.modulus(), dst, src));
        Ok(())
    }

    fn write(&self, cpu: Cpu, dst: MatMut<'_, u64>, src: MatRef<'_, W>) {
        let dense = dst.view().is_dense() && src.is_dense();
        let (mut dst, src) = if dense { (dst.flatten(), src.flatten()) } else { (dst, src) };
        cpu.vectorize(
            #[inline(always)]
            || {
                for i in 0..dst.rows() {
                    for (d, x) in dst.row_mut(i).iter_mut().zip(src.row(i)) {
                        *d = x.bits();
                    }
                }
            },
        );
    }
}
