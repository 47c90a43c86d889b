//! Running a call tile by tile. A working copy is made anew only when its block changes.

use std::ops::Range;

use super::layout::Layout;
use super::{Call, Input, Output};
use crate::cascade::{Access, Operand};
use crate::context::{Context, spans};
use crate::error::Result;
use crate::kernel::Encoded;
use crate::matrix::{Cell, Mat};
use crate::mul::Domain;

/// A working copy, and which block of its input it holds.
struct Cache<T> {
    room: Option<Mat<T>>,
    holds: Option<[Range<usize>; 2]>,
}

impl<T: Cell> Cache<T> {
    /// `factor` times a block of `input`, as an operand.
    fn get<'b, D: Encoded<Cell = T>>(
        &'b mut self,
        ctx: &Context,
        ring: &D,
        input: Input<'b, T>,
        block: [Range<usize>; 2],
        factor: &D::Elem,
        access: Access,
    ) -> Result<Operand<'b, T>> {
        let input = input.block(block[0].clone(), block[1].clone());
        let mut copy = match (&mut self.room, input) {
            (Some(room), _) => room.view_mut().into_block(..block[0].len(), ..block[1].len()),
            (None, Input::Cells(cells)) => return Ok(cells.into()),
            (None, Input::Integers(_)) => unreachable!("integers have a working copy"),
        };
        if self.holds.as_ref() != Some(&block) {
            input.fill(ctx, ring, copy.view_mut(), factor)?;
        }
        self.holds = (access == Access::Kept).then_some(block);
        Ok(if access == Access::Kept { copy.into_view().into() } else { Operand::Spent(copy) })
    }
}

impl<D: Domain + Encoded> Call<'_, D> {
    /// Shares a block of the result out among the threads.
    pub(super) fn stream(
        &self,
        ctx: &Context,
        layout: &Layout,
        rows: Range<usize>,
        cols: Range<usize>,
        output: Output<'_, D::Cell>,
    ) -> Result<()> {
        let by_rows = rows.len() >= cols.len();
        let (whole, threads) = (if by_rows { &rows } else { &cols }, ctx.threads());
        let at = (whole.len() / threads * threads.div_ceil(2)).next_multiple_of(64);
        if threads == 1 || at == 0 || at >= whole.len() {
            return self.run_tiles(&ctx.serial(), layout, rows, cols, output);
        }
        let part = |ctx: &Context, part: Range<usize>, output| match by_rows {
            true => self.stream(ctx, layout, part, cols.clone(), output),
            false => self.stream(ctx, layout, rows.clone(), part, output),
        };
        let (middle, (first, second)) = (whole.start + at, output.split(by_rows, at));
        ctx.join(
            |ctx| part(ctx, whole.start..middle, first),
            |ctx| part(ctx, middle..whole.end, second),
        )
        .map(drop)
    }

    /// Fills `output`, which is the given block of the result.
    pub(super) fn run_tiles(
        &self,
        ctx: &Context,
        layout: &Layout,
        all_rows: Range<usize>,
        all_cols: Range<usize>,
        mut output: Output<'_, D::Cell>,
    ) -> Result<()> {
        let (ring, tile, shape) = (self.ring, layout.tile, self.shape()?);
        let ((update, alpha), access) = (self.update(), layout.access());
        let room = |index: usize, (rows, cols)| {
            layout.copied[index].then(|| Mat::zeros(rows, cols)).transpose()
        };
        let mut left = Cache { room: room(0, tile.a())?, holds: None };
        let mut right = Cache { room: room(1, tile.b())?, holds: None };
        let mut sum = room(2, tile.c())?;
        for i in spans(all_rows.len(), tile.m) {
            for j in spans(all_cols.len(), tile.n) {
                let rows = all_rows.start + i.start..all_rows.start + i.end;
                let cols = all_cols.start + j.start..all_cols.start + j.end;
                let mut c = match (&mut sum, &mut output) {
                    (Some(sum), _) => sum.view_mut().into_block(..i.len(), ..j.len()),
                    (None, Output::Cells(cells)) => cells.block_mut(i.clone(), j.clone()),
                    (None, Output::Integers(_)) => unreachable!("integers have a working copy"),
                };
                if let Some((beta, addend)) = &self.addend {
                    addend.block(rows.clone(), cols.clone()).fill(ctx, ring, c.view_mut(), beta)?;
                }
                for depth in spans(shape.k.max(1), tile.k) {
                    ctx.check()?;
                    let update = if depth.start == 0 { update } else { update.continued() };
                    let depth = depth.start..depth.end.min(shape.k);
                    let a = left.get(
                        ctx,
                        ring,
                        self.factors[0],
                        [rows.clone(), depth.clone()],
                        &alpha,
                        access[0],
                    )?;
                    let b = right.get(
                        ctx,
                        ring,
                        self.factors[1],
                        [depth, cols.clone()],
                        &ring.one(),
                        access[1],
                    )?;
                    ring.multiply(ctx, c.view_mut(), [a, b], update, &layout.options)?;
                }
                if (i.end, j.end) == (all_rows.len(), all_cols.len()) {
                    // The result's pages are yet to be touched: free these first.
                    (left.room, right.room) = (None, None);
                }
                if let (Some(sum), Output::Integers(words)) = (&sum, &mut output) {
                    let sum = sum.view().block(..i.len(), ..j.len());
                    ring.export(ctx, words.block_mut(i.clone(), j), sum)?;
                }
            }
        }
        Ok(())
    }
}
