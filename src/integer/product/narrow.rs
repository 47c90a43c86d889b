//! The product of small entries in one pass of an integer kernel, with no modulus.
//!
//! Neighbours along the inner dimension share a cell, as `Σ xₜ·2^(t·bits)` modulo 2³². That is
//! linear, so a cascade in Z/2³²Z adds them all at once, and its sums may wrap: the product of a
//! slice of the inner dimension lies within 2³¹, so it comes out right. The byte kernel takes A
//! unsigned, so A gets an offset, which the sums of B's columns take out again.

use super::floats::settle;
use crate::cascade::{self, Level, Mode};
use crate::context::{Context, Cutoff, even_span, spans};
use crate::error::Result;
use crate::field::{Modulus, Zp};
use crate::gemm::{self, Shape};
use crate::integer::matrix::{Ints, RUN, Size};
use crate::kernel::{Fold, Lanes, MR, Micro, Update};
use crate::matrix::{Buffer, Mat, MatMut, MatRef, try_filled};
use crate::mul::{Options, Report};

/// The least dimension of a leaf, in cells, for which a level above it pays.
const LEAST_LEAF: Cutoff = Cutoff::new("integer_least_leaf", 256);
/// The offset of A on the word kernel, which needs none.
const WORD_OFFSET: Cutoff = Cutoff::new("integer_word_offset", 0);
/// The rows of A, the cells of the inner dimension and the columns of B that are packed at a time.
const BLOCK: Shape = Shape { m: 528, k: 512, n: 192 };

/// A product on bytes or on 16-bit words.
#[derive(Debug, Clone)]
pub(super) struct Narrow {
    micro: Micro,
    offset: i64,
    /// The terms that one cascade takes.
    depth: usize,
    /// Its shape, in cells.
    slice: Shape,
    levels: Vec<Level>,
}

impl Narrow {
    /// `None` where the entries are too large, or the CPU has no such kernel.
    pub(super) fn new(
        ctx: &Context,
        shape: Shape,
        [a, b]: [Size; 2],
        options: &Options,
    ) -> Option<Self> {
        let largest = a.largest.max(b.largest);
        let bytes = Micro::for_bytes(ctx.cpu())
            .filter(|micro| micro.lanes == Lanes::Bytes && largest < 128);
        let (micro, offset, room) = match bytes {
            Some(micro) => (micro, 128, 1),
            None => {
                let offset = ctx.cutoff(WORD_OFFSET) as u64;
                let room = i16::MAX as u64 / largest.saturating_add(offset).max(1);
                (Micro::for_words(ctx.cpu()).filter(|_| room > 0)?, offset as i64, room)
            }
        };
        let depth =
            even_span(shape.k, (i32::MAX as u64 / (a.largest * b.largest).max(1)) as usize, 1);
        debug_assert!(depth as u64 * a.largest * b.largest <= i32::MAX as u64);
        let (slice, mut levels) =
            (Shape { k: depth.div_ceil(micro.lanes.terms()), ..shape }, Vec::new());
        options.deepen::<u32>(&mut levels, slice, ctx.cutoff(LEAST_LEAF));
        // An operand of a level is a sum of at most four blocks.
        levels.truncate(room.ilog2() as usize / 2);
        Some(Self { micro, offset, depth, slice, levels })
    }

    fn leaf_cycles(&self, cells: Shape) -> f64 {
        let (m, n) = (cells.m.next_multiple_of(MR), cells.n.next_multiple_of(self.micro.width));
        let padded = Shape { m, k: cells.k, n };
        padded.volume() * self.micro.lanes.terms() as f64 / self.micro.rate
            + 0.5 * padded.areas().iter().sum::<f64>()
    }

    pub(super) fn cycles(&self, shape: Shape) -> f64 {
        let [in_a, in_b, in_c] = shape.areas();
        let slices = shape.k.div_ceil(self.depth) as f64;
        1_500.0
            + in_a
            + in_b
            + slices * (self.leaf_cycles(self.slice) + 1.5 * in_c + 60.0 * shape.m as f64)
    }

    pub(super) fn report(&self, ctx: &Context, shape: Shape) -> Report {
        let (leaf, terms) =
            (cascade::leaf_shape::<u32>(&self.levels, self.slice), self.micro.lanes.terms());
        let reductions = match self.depth < shape.k {
            true => format!("widened every {} terms", self.depth),
            false => "no reduction".into(),
        };
        let copies = [self.slice.a(), self.slice.b(), self.slice.c(), (1, shape.n)];
        let copies = copies.map(|(rows, cols)| Mat::<u32>::bytes(rows, cols));
        let packing =
            ctx.threads() * Buffer::<u32>::bytes(self.blocking(self.slice).2.iter().sum());
        let kernel =
            format!("{} on {}", if terms == 2 { "16-bit words" } else { "bytes" }, self.micro.name);
        Report::leaf(
            leaf,
            kernel,
            reductions,
            copies.into_iter().fold(packing, usize::saturating_add),
        )
        .under_levels::<u32>(&self.levels, self.slice, Mode::plain(Update::Set))
        .under(format!("{terms} terms in a cell: {}", self.slice), 0)
    }

    /// The block, the pitch of packed A, and the lengths of packed A, of packed B and of the sums.
    fn blocking(&self, cells: Shape) -> (Shape, usize, [usize; 3]) {
        let [m, k, n] =
            [(cells.m, BLOCK.m, MR), (cells.k, BLOCK.k, 1), (cells.n, BLOCK.n, self.micro.width)]
                .map(|(len, most, unit)| even_span(len, most, unit));
        // An odd number of cache lines keeps the rows in different sets.
        let pitch = (k.div_ceil(16) | 1) * 16;
        (Shape { m, k, n }, pitch, [m * pitch, k * n, MR * n])
    }

    /// The product of blocks of cells, on this thread.
    fn leaf(
        &self,
        ctx: &Context,
        mut c: MatMut<'_, u32>,
        a: MatRef<'_, u32>,
        b: MatRef<'_, u32>,
        mut update: Update,
    ) -> Result<()> {
        let (shape, width, cpu) = (Shape::of(a, b), self.micro.width, ctx.cpu());
        let (block, pitch, lens) = self.blocking(shape);
        let mut room = Buffer::<u32>::zeros(lens.iter().sum())?;
        let (packed_a, rest) = room.split_at_mut(lens[0]);
        let (packed_b, sums) = rest.split_at_mut(lens[1]);
        // Adding these makes every lane positive, which repays what it borrowed from the next.
        let [signs_a, signs_b] =
            if self.micro.lanes == Lanes::Words { [0x8000; 2] } else { [0, 0x80_8080] };
        for depth in spans(shape.k, block.k) {
            let (keep, flip) = (
                if update == Update::Set { 0 } else { u32::MAX },
                if update == Update::Sub { u32::MAX } else { 0 },
            );
            for rows in spans(shape.m, block.m) {
                cpu.vectorize(
                    #[inline(always)]
                    || {
                        for (packed, i) in packed_a.chunks_mut(pitch).zip(rows.clone()) {
                            separate(packed, &a.row(i)[depth.clone()], signs_a);
                        }
                    },
                );
                for cols in spans(shape.n, block.n) {
                    ctx.check()?;
                    cpu.vectorize(
                        #[inline(always)]
                        || {
                            pack_panels(
                                packed_b,
                                width,
                                b.block(depth.clone(), cols.clone()),
                                signs_b,
                            )
                        },
                    );
                    let padded = cols.len().next_multiple_of(width);
                    let (sums, mut c) = (&mut sums[..MR * padded], c.block_mut(rows.clone(), cols));
                    for strip in spans(rows.len(), MR) {
                        strip.clone().for_each(|i| c.view().prefetch(i));
                        self.micro.multiply(
                            &packed_a[strip.start * pitch..],
                            pitch,
                            packed_b,
                            depth.len(),
                            Fold::NEVER,
                            sums,
                        );
                        cpu.vectorize(
                            #[inline(always)]
                            || {
                                for (i, sums) in strip.zip(sums.chunks(padded)) {
                                    accumulate(c.row_mut(i), sums, keep, flip);
                                }
                            },
                        );
                    }
                }
            }
            update = update.continued();
        }
        Ok(())
    }

    pub(super) fn multiply(
        &self,
        ctx: &Context,
        mut c: MatMut<'_, i64>,
        a: Ints<'_>,
        b: Ints<'_>,
    ) -> Result<()> {
        let ((m, k), n, ring) = (a.shape(), b.cols(), Zp::<u32>::new(Modulus::new(1 << 32)?));
        let leaf: &cascade::Leaf<'_, u32> = &|ctx, c, a, b, update| {
            let ctx = &ctx.share(ctx.threads_for(self.leaf_cycles(Shape::of(a, b))));
            gemm::split(ctx, c, a, b, &|ctx, c, a, b| self.leaf(ctx, c, a, b, update))
        };
        let (cells, terms) = (self.slice.k, self.micro.lanes.terms());
        let (mut x, mut y, mut z) =
            (Mat::zeros(m, cells)?, Mat::zeros(cells, n)?, Mat::zeros(m, n)?);
        for depth in spans(k, self.depth) {
            let (a, b, cells) = (
                a.block(0..m, depth.clone()),
                b.block(depth.clone(), 0..n),
                depth.len().div_ceil(terms),
            );
            let (mut x, mut y) =
                (x.view_mut().into_block(.., ..cells), y.view_mut().into_block(..cells, ..));
            match terms {
                2 => gather_along::<2>(ctx, x.view_mut(), a, self.offset)?,
                _ => gather_along::<4>(ctx, x.view_mut(), a, self.offset)?,
            }
            gather_down(ctx, y.view_mut(), b, terms)?;
            let factors = [cascade::Operand::Spent(x), cascade::Operand::Spent(y)];
            cascade::run(ctx, &ring, &self.levels, leaf, z.view_mut(), factors, Update::Set)?;
            if self.offset != 0 {
                take_out_offset(z.view_mut(), b, self.offset)?;
            }
            match depth.start {
                0 => settle(ctx, c.view_mut(), &z, |d, z| *d = i64::from(z as i32))?,
                _ => settle(ctx, c.view_mut(), &z, |d, z| *d += i64::from(z as i32))?,
            }
        }
        Ok(())
    }
}

/// From cells to lanes that each stand alone.
#[inline(always)]
fn separate(lanes: &mut [u32], cells: &[u32], signs: u32) {
    for (d, x) in lanes.iter_mut().zip(cells) {
        *d = x.wrapping_add(signs) ^ signs;
    }
}

#[inline(always)]
fn pack_panels(packed: &mut [u32], width: usize, b: MatRef<'_, u32>, signs: u32) {
    const UNIT: usize = 16;
    debug_assert!(width.is_power_of_two());
    for step in 0..b.rows() {
        let place =
            |col: usize| (col & !(width - 1)) * b.rows() + step * width + (col & (width - 1));
        let (units, rest) = b.row(step).as_chunks::<UNIT>();
        for (index, unit) in units.iter().enumerate() {
            let mut lanes = [0; UNIT];
            separate(&mut lanes, unit, signs);
            packed[place(index * UNIT)..][..UNIT].copy_from_slice(&lanes);
        }
        if !rest.is_empty() {
            separate(&mut packed[place(units.len() * UNIT)..], rest, signs);
        }
    }
}

#[inline(always)]
fn accumulate(row: &mut [u32], sums: &[u32], keep: u32, flip: u32) {
    for (d, sum) in row.iter_mut().zip(sums) {
        *d = (*d & keep).wrapping_add((sum ^ flip).wrapping_sub(flip));
    }
}

/// The cells of `a + offset`.
fn gather_along<const TERMS: usize>(
    ctx: &Context,
    dst: MatMut<'_, u32>,
    a: Ints<'_>,
    offset: i64,
) -> Result<()> {
    dst.for_each_band(ctx, 2.0 * TERMS as f64, |rows, mut band| {
        let mut spare = [0; RUN];
        // Short runs let a Fortran array's cache lines serve the next rows too.
        let turned = matches!(a, Ints::Words(view) if view.is_column_major());
        for strip in spans(a.cols(), if turned { 32 } else { a.cols() }) {
            for (i, row) in rows.clone().enumerate() {
                for run in spans(strip.len(), RUN) {
                    let start = strip.start + run.start;
                    let (words, cells) = (
                        a.words(row, start..start + run.len(), &mut spare),
                        &mut band.row_mut(i)[start / TERMS..],
                    );
                    ctx.cpu().vectorize(
                        #[inline(always)]
                        || {
                            let (groups, rest) = words.as_chunks::<TERMS>();
                            for (d, group) in cells.iter_mut().zip(groups) {
                                *d = cell::<TERMS>(group, offset);
                            }
                            if !rest.is_empty() {
                                cells[groups.len()] = cell::<TERMS>(rest, offset);
                            }
                        },
                    );
                }
            }
        }
        Ok(())
    })
}

#[inline(always)]
fn cell<const TERMS: usize>(group: &[i64], offset: i64) -> u32 {
    let mut sum = 0u32;
    for (t, x) in group.iter().enumerate() {
        sum = sum.wrapping_add((x.wrapping_add(offset) as u32) << (32 / TERMS * t));
    }
    sum
}

/// The cells of `b`.
fn gather_down(ctx: &Context, dst: MatMut<'_, u32>, b: Ints<'_>, terms: usize) -> Result<()> {
    dst.for_each_band(ctx, 2.0 * terms as f64, |rows, mut band| {
        let mut spare = [0; RUN];
        let turned = matches!(b, Ints::Words(view) if view.is_column_major());
        for strip in spans(b.cols(), if turned { 32 } else { b.cols() }) {
            for row in rows.start * terms..b.rows().min(rows.end * terms) {
                let (shift, keep) =
                    (32 / terms * (row % terms), if row % terms == 0 { 0 } else { u32::MAX });
                for run in spans(strip.len(), RUN) {
                    let cols = strip.start + run.start..strip.start + run.end;
                    let cells = &mut band.row_mut(row / terms - rows.start)[cols.clone()];
                    let words = b.words(row, cols, &mut spare);
                    ctx.cpu().vectorize(
                        #[inline(always)]
                        move || {
                            for (d, &x) in cells.iter_mut().zip(words) {
                                *d = (*d & keep).wrapping_add((x as u32) << shift);
                            }
                        },
                    );
                }
            }
        }
        Ok(())
    })
}

/// Takes `offset` times the sum of each column of `b` from that column of `z`.
fn take_out_offset(mut z: MatMut<'_, u32>, b: Ints<'_>, offset: i64) -> Result<()> {
    let (mut sums, mut spare) = (try_filled(b.cols(), 0u32)?, [0; RUN]);
    for i in 0..b.rows() {
        for run in spans(b.cols(), RUN) {
            for (sum, x) in sums[run.clone()].iter_mut().zip(b.words(i, run, &mut spare)) {
                *sum = sum.wrapping_add(*x as u32);
            }
        }
    }
    sums.iter_mut().for_each(|sum| *sum = sum.wrapping_mul(offset as u32));
    (0..z.rows()).for_each(|i| accumulate(z.row_mut(i), &sums, u32::MAX, u32::MAX));
    Ok(())
}
