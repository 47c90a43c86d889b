//! The blocked driver of the integer microkernels. A block of B is packed into the L2 cache, and
//! strips of six rows of a packed block of A pass over it from the L1 cache. Each strip of sums is
//! reduced into C at once, so C is touched once for each block of the inner dimension.

use std::cell::Cell;
use std::ops::Range;

use super::pack::{COLUMNS, Settle, pack_a, pack_b};
use super::{Recipe, Shape};
use crate::context::{Context, Cutoff, even_span, spans};
use crate::error::Result;
use crate::field::{Word, Zp};
use crate::isa::Cpu;
use crate::kernel::{Blocks, MR, Sign, Sum, Update};
use crate::matrix::{Buffer, MatMut, MatRef};

/// The bytes of a packed block of A and of B (`benches/tune.py blocks`).
const A_BLOCK: Cutoff = Cutoff::new("a_block_bytes", 2 << 20);
const B_BLOCK: Cutoff = Cutoff::new("b_block_bytes", 256 << 10);

thread_local! {
    /// The packing buffer, kept between products: eliminations make thousands of small ones.
    static ROOM: Cell<Option<Buffer<u32>>> = const { Cell::new(None) };
}

/// The length of the buffer, in the L2 cache, through which sums of blocks pass.
const STAGE: usize = 16 << 10;

/// A block, or the sum or difference of two. A block smaller than the product's shape asks for is
/// taken with zeros below it and to its right.
#[derive(Clone, Copy)]
pub(super) struct Factor<'a, W> {
    pub(super) first: MatRef<'a, W>,
    pub(super) second: Option<(Sign, MatRef<'a, W>)>,
}

/// What `rows` and `cols` hold of a matrix with the given shape.
fn clip(
    (height, width): (usize, usize),
    rows: &Range<usize>,
    cols: &Range<usize>,
) -> (Range<usize>, Range<usize>) {
    (rows.start.min(height)..rows.end.min(height), cols.start.min(width)..cols.end.min(width))
}

impl<W: Word> Factor<'_, W> {
    /// Hands `take` the block `rows × cols` in bands, each with the index of its first row, which
    /// is a multiple of four.
    fn read(
        self,
        (cpu, recipe): (Cpu, &Recipe),
        (rows, cols): (Range<usize>, Range<usize>),
        stage: &mut [W],
        take: &mut dyn FnMut(usize, MatRef<'_, W>),
    ) {
        if self.second.is_none() && rows.end <= self.first.rows() && cols.end <= self.first.cols() {
            return take(0, self.first.block(rows, cols));
        }
        let ring = Zp::new(recipe.modulus);
        for band in spans(rows.len(), stage.len() / cols.len() / 4 * 4) {
            let part = |whole: MatRef<'_, W>| {
                clip(whole.shape(), &(rows.start + band.start..rows.start + band.end), &cols)
            };
            let mut sum = MatMut::from_slice(stage, band.len(), cols.len(), cols.len());
            let terms = [Some((Sign::Plus, self.first)), self.second].map(|term| {
                term.map(|(sign, whole)| (sign, whole.block(part(whole).0, part(whole).1)))
            });
            match terms {
                [Some((_, x)), Some((sign, y))] if [x.shape(), y.shape()] == [sum.shape(); 2] => {
                    ring.sum(cpu, sum.view_mut(), Sum::Of(x, sign, y));
                }
                _ => {
                    ring.clear(sum.view_mut());
                    for (sign, x) in terms.into_iter().flatten() {
                        ring.sum(cpu, sum.block_mut(..x.rows(), ..x.cols()), Sum::Onto(sign, x));
                    }
                }
            }
            take(band.start, sum.view());
        }
    }
}

/// The block sizes for one product.
pub(super) struct Blocking {
    shape: Shape,
    block: Shape,
    /// The steps from one packed row of A to the next.
    pitch: usize,
    /// The lengths of packed A, of packed B, of a strip of sums, and of the stage.
    lens: [usize; 4],
}

impl Blocking {
    /// For plain blocks.
    pub(super) fn new(ctx: &Context, recipe: &Recipe, shape: Shape) -> Self {
        let (terms, width) = (recipe.lanes().terms(), recipe.micro.width);
        let k = even_span(shape.k, recipe.depth(), terms);
        let steps = k / terms;
        // An odd number of cache lines keeps the rows in different sets.
        let pitch = if steps < 16 { steps } else { (steps.div_ceil(16) | 1) * 16 };
        let m = even_span(shape.m, ctx.cutoff(A_BLOCK) / (4 * steps) + 2 * MR, MR);
        let n = even_span(shape.n, (ctx.cutoff(B_BLOCK) / (4 * steps)).min(COLUMNS), width);
        let lens = [(m * pitch).next_multiple_of(16), steps * n, MR * n, 0];
        Self { shape, block: Shape { m, k, n }, pitch, lens }
    }

    /// For sums of blocks, and for several targets.
    pub(super) fn staged(mut self) -> Self {
        self.lens[3] = STAGE;
        self
    }

    /// The bytes that [`multiply`](Self::multiply) needs.
    pub(super) fn bytes(&self) -> usize {
        Buffer::<u32>::bytes(self.lens.iter().sum())
    }

    /// Updates each target with as much of `ab` as it has room for.
    pub(super) fn multiply<W: Word>(
        &self,
        ctx: &Context,
        recipe: &Recipe,
        targets: &mut [(MatMut<'_, W>, Update)],
        [a, b]: [Factor<'_, W>; 2],
    ) -> Result<()> {
        let (Self { shape, block, pitch, lens }, cpu, micro) = (self, ctx.cpu(), recipe.micro);
        let len = lens.iter().sum();
        let kept = ROOM.take().filter(|room| room.len() >= len);
        let mut room = kept.map_or_else(|| Buffer::zeros(len), Ok)?;
        let (packed_a, rest) = room[..len].split_at_mut(lens[0]);
        let (packed_b, rest) = rest.split_at_mut(lens[1]);
        let (sums, stage) = rest.split_at_mut(lens[2]);
        let stage: &mut [W] = bytemuck::cast_slice_mut(stage);
        let single = matches!(targets, [(c, _)] if c.shape() == shape.c());

        for depth in spans(shape.k, block.k) {
            let (terms, steps) = (micro.lanes.terms(), depth.len().div_ceil(micro.lanes.terms()));
            debug_assert!(steps <= recipe.steps);
            for pass in recipe.passes() {
                let settle = Settle::new(
                    recipe,
                    pass.weight,
                    if single { targets[0].1 } else { Update::Set },
                );
                for rows in spans(shape.m, block.m) {
                    a.read((cpu, recipe), (rows.clone(), depth.clone()), stage, &mut |i, band| {
                        pack_a(cpu, recipe, pass.left, &mut packed_a[i * pitch..], *pitch, band);
                    });
                    for cols in spans(shape.n, block.n) {
                        ctx.check()?;
                        b.read(
                            (cpu, recipe),
                            (depth.clone(), cols.clone()),
                            stage,
                            &mut |l, band| {
                                let panels = &mut packed_b[l / terms * micro.width..];
                                pack_b(cpu, recipe, pass.right, panels, steps, band);
                            },
                        );
                        let padded = cols.len().next_multiple_of(micro.width);
                        let sums = &mut sums[..MR * padded];
                        for strip in spans(rows.len(), MR) {
                            let a = &packed_a[strip.start * pitch..];
                            let strip = rows.start + strip.start..rows.start + strip.end;
                            for (c, _) in targets.iter() {
                                let (strip, cols) = clip(c.shape(), &strip, &cols);
                                strip.for_each(|i| c.view().block(.., cols.clone()).prefetch(i));
                            }
                            micro.multiply(a, *pitch, packed_b, steps, recipe.fold, sums);
                            if single {
                                settle.apply(
                                    cpu,
                                    targets[0].0.block_mut(strip, cols.clone()),
                                    sums,
                                    padded,
                                );
                                continue;
                            }
                            let mut product =
                                MatMut::from_slice(stage, strip.len(), padded, padded);
                            settle.apply(cpu, product.view_mut(), sums, padded);
                            for (c, update) in targets.iter_mut() {
                                let (strip, cols) = clip(c.shape(), &strip, &cols);
                                let product = product.view().block(..strip.len(), ..cols.len());
                                Zp::new(recipe.modulus).update(
                                    cpu,
                                    c.block_mut(strip, cols),
                                    *update,
                                    product,
                                );
                            }
                        }
                    }
                }
                targets.iter_mut().for_each(|(_, update)| *update = update.continued());
            }
        }
        ROOM.set(Some(room));
        Ok(())
    }
}

/// The bytes that [`multiply`] needs.
pub fn bytes(ctx: &Context, recipe: &Recipe, shape: Shape) -> usize {
    Blocking::new(ctx, recipe, shape).bytes()
}

/// `c ← ab`, `c + ab` or `c − ab` for a shape that is not empty, on this thread.
pub fn multiply<W: Word>(
    ctx: &Context,
    recipe: &Recipe,
    c: MatMut<'_, W>,
    a: MatRef<'_, W>,
    b: MatRef<'_, W>,
    update: Update,
) -> Result<()> {
    let factors = [Factor { first: a, second: None }, Factor { first: b, second: None }];
    Blocking::new(ctx, recipe, Shape::of(a, b)).multiply(ctx, recipe, &mut [(c, update)], factors)
}
