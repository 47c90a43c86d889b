//! A whole call, `αAB + βC` from the caller's integers to the caller's result.
//!
//! The operands are narrowed to working copies, one tile at a time. A tile is the whole matrix,
//! unless the product is thin, so that strips which stay in cache save a pass over memory, or
//! unless the memory budget needs smaller ones.

use std::ops::Range;

use super::{Domain, Options, Report};
use crate::cascade::{Access, Mode, Operand};
use crate::context::{Context, Cutoff, even_span, spans};
use crate::error::{Error, Result};
use crate::gemm::Shape;
use crate::kernel::{Encoded, Update};
use crate::matrix::{Cell, Mat, MatMut, MatRef, Strided};

/// A product with a dimension up to this is thin, and its strips hold about this many bytes
/// (`benches/tune.py thin`).
const THIN: usize = 64;
const STRIP_BYTES: Cutoff = Cutoff::new("strip_bytes", 128 << 10);
/// An allowance for plans and task lists.
const INCIDENTAL_BYTES: usize = 4096;

/// A matrix as the caller has it.
#[derive(Debug)]
pub enum Input<'a, T> {
    /// Integers that stand for elements.
    Integers(Strided<'a>),
    /// Already in the domain's form.
    Cells(MatRef<'a, T>),
}

impl<T> Clone for Input<'_, T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for Input<'_, T> {}

impl<T: Cell> Input<'_, T> {
    /// Rows and columns.
    pub fn shape(self) -> (usize, usize) {
        match self {
            Self::Integers(src) => src.shape(),
            Self::Cells(src) => src.shape(),
        }
    }

    fn block(self, rows: Range<usize>, cols: Range<usize>) -> Self {
        match self {
            Self::Integers(src) => Self::Integers(src.block(rows, cols)),
            Self::Cells(src) => Self::Cells(src.block(rows, cols)),
        }
    }

    fn is_column_major(self) -> bool {
        matches!(self, Self::Integers(src) if src.is_column_major())
    }

    /// `dst ← factor · self`.
    fn fill<D>(
        self,
        ctx: &Context,
        ring: &D,
        mut dst: MatMut<'_, T>,
        factor: &D::Elem,
    ) -> Result<()>
    where
        D: Encoded<Cell = T>,
    {
        match self {
            Self::Integers(src) => ring.import(ctx, dst.view_mut(), src)?,
            Self::Cells(src) => ring.copy(dst.view_mut(), src),
        }
        if *factor == ring.one() {
            return Ok(());
        }
        dst.for_each_band(ctx, 4.0 * D::ENTRY_CYCLES, |_, band| {
            ring.scale(ctx.cpu(), band, factor);
            Ok(())
        })
    }
}

/// Where the result goes.
#[derive(Debug)]
pub enum Output<'a, T> {
    /// As the integers that stand for its entries.
    Integers(MatMut<'a, u64>),
    /// In the domain's form.
    Cells(MatMut<'a, T>),
}

impl<T: Cell> Output<'_, T> {
    fn split(self, by_rows: bool, at: usize) -> (Self, Self) {
        fn cut<U: Cell>(whole: MatMut<'_, U>, by_rows: bool, at: usize) -> [MatMut<'_, U>; 2] {
            if by_rows { whole.split_rows(at) } else { whole.split_cols(at) }.into()
        }
        match self {
            Self::Integers(whole) => cut(whole, by_rows, at).map(Self::Integers).into(),
            Self::Cells(whole) => cut(whole, by_rows, at).map(Self::Cells).into(),
        }
    }
}

/// The arguments of `αAB + βC`.
pub struct Call<'a, D: Domain> {
    /// The domain.
    pub ring: &'a D,
    /// A and B.
    pub factors: [Input<'a, D::Cell>; 2],
    /// α.
    pub alpha: D::Elem,
    /// β and C.
    pub addend: Option<(D::Elem, Input<'a, D::Cell>)>,
    /// The algorithm.
    pub options: &'a Options,
    /// Whether to take the schedules that spend A and B. It is the working copies that are spent.
    pub overwrite: [bool; 2],
    /// The most bytes to allocate.
    pub max_memory: Option<usize>,
}

/// How a call is carried out.
#[derive(Clone)]
struct Layout {
    tile: Shape,
    /// How many threads each take strips of their own.
    streams: usize,
    /// Whether A, B and C have working copies.
    copied: [bool; 3],
    spend: [bool; 2],
    options: Options,
}

impl Layout {
    /// What may be done to A and to B.
    fn access(&self) -> [Access; 2] {
        [0, 1].map(|i| if self.spend[i] && self.copied[i] { Access::Spent } else { Access::Kept })
    }
}

/// A working copy, and which block of its input it holds.
struct Cache<T> {
    room: Option<Mat<T>>,
    holds: Option<[Range<usize>; 2]>,
}

impl<'a, D: Domain + Encoded> Call<'a, D> {
    /// `AB`, in the fastest way.
    pub fn new(ring: &'a D, factors: [Input<'a, D::Cell>; 2]) -> Self {
        let options = const { &Options::AUTO };
        Self {
            ring,
            factors,
            alpha: ring.one(),
            addend: None,
            options,
            overwrite: [false; 2],
            max_memory: None,
        }
    }

    /// The shape, or why the operands do not fit together.
    pub fn shape(&self) -> Result<Shape> {
        let [(m, k), (rows, n)] = self.factors.map(Input::shape);
        if k != rows {
            return Err(Error::Value(format!("A has {k} columns, but B has {rows} rows")));
        }
        match self.addend.as_ref().map(|addend| addend.1.shape()) {
            Some((rows, cols)) if (rows, cols) != (m, n) => {
                Err(Error::Value(format!("C is {rows}×{cols}, but the product is {m}×{n}")))
            }
            _ => Ok(Shape { m, k, n }),
        }
    }

    /// The update of the first tile, and the factor that is left for A.
    fn update(&self) -> (Update, D::Elem) {
        let one = self.ring.one();
        match self.addend {
            None => (Update::Set, self.alpha.clone()),
            Some(_) if self.alpha == self.ring.neg(&one) => (Update::Sub, one),
            Some(_) => (Update::Add, self.alpha.clone()),
        }
    }

    /// The strips of a thin product: they cut its largest matrix along the way that it is stored.
    fn strips(&self, ctx: &Context, shape: Shape) -> Shape {
        let entries = ctx.cutoff(STRIP_BYTES) * D::Cell::LANES / size_of::<D::Cell>();
        let (least, unit) = (shape.least(), 64);
        let cut = |across: usize, along: usize, turned: bool| {
            let (across, along) = if turned { (along, across) } else { (across, along) };
            let width = even_span(along, (entries / 32).max(32 * least), unit).min(along);
            let height =
                even_span(across, (entries / width).max(16 * least), D::Cell::LANES.max(2));
            if turned { (width, height.min(across)) } else { (height.min(across), width) }
        };
        let Shape { m, k, n } = shape;
        if n == least {
            let (m, k) = cut(m, k, self.factors[0].is_column_major());
            Shape { m, k, n }
        } else if m == least {
            let (k, n) = cut(k, n, self.factors[1].is_column_major());
            Shape { m, k, n }
        } else {
            let (m, n) = cut(m, n, false);
            Shape { m, k, n }
        }
    }

    fn layout(&self, ctx: &Context, shape: Shape, into_cells: bool) -> Result<Layout> {
        let integers = self.factors.map(|factor| matches!(factor, Input::Integers(_)));
        let copied = [integers[0] || self.update().1 != self.ring.one(), integers[1], !into_cells];
        let mut layout = Layout {
            tile: shape,
            streams: 1,
            copied,
            spend: self.overwrite,
            options: self.options.clone(),
        };
        let entries: f64 = shape.areas().into_iter().zip(copied).filter(|x| x.1).map(|x| x.0).sum();
        let large = entries > ctx.cutoff(STRIP_BYTES) as f64;
        if (1..=THIN).contains(&shape.least()) && large && !self.options.is_forced() {
            layout.tile = self.strips(ctx, shape);
            layout.streams = ctx.threads_for(2.0 * entries).min(shape.m.max(shape.n).div_ceil(128));
        }
        let Some(budget) = self.max_memory else { return Ok(layout) };
        // Cheapest remedy first: the schedules without temporaries, no recursion, smaller tiles.
        loop {
            let frugal = Options { further: None, ..layout.options.clone() };
            let spending = Layout { spend: [true; 2], ..layout.clone() };
            let mut least = usize::MAX;
            for attempt in
                [layout.clone(), spending.clone(), Layout { options: frugal, ..spending }]
            {
                least = least.min(self.describe(ctx, shape, &attempt)?.bytes);
                if least <= budget {
                    return Ok(attempt);
                }
            }
            let Shape { m, k, n } = &mut layout.tile;
            let longest = [k, n, m].into_iter().max_by_key(|len| **len).filter(|len| **len > 64);
            let Some(longest) = longest else {
                let why =
                    format!("max_memory={budget} is too small: this product needs {least} bytes");
                return Err(Error::Value(why));
            };
            *longest = longest.div_ceil(2).next_multiple_of(64);
        }
    }

    fn describe(&self, ctx: &Context, shape: Shape, layout: &Layout) -> Result<Report> {
        let (tile, update) = (layout.tile, self.update().0);
        let ctx = &if layout.streams > 1 { ctx.serial() } else { ctx.clone() };
        let mode = |update| Mode { access: layout.access(), ..Mode::plain(update) };
        let mut report = self.ring.describe(ctx, tile, mode(update), &layout.options)?;
        if tile != shape {
            let sizes =
                |len: usize, size: usize| [size, len % size.max(1)].into_iter().filter(|x| *x > 0);
            for m in sizes(shape.m, tile.m) {
                for n in sizes(shape.n, tile.n) {
                    for (k, update) in
                        sizes(shape.k, tile.k).flat_map(|k| [(k, update), (k, update.continued())])
                    {
                        if update == self.update().0 || tile.k < shape.k {
                            let other = self.ring.describe(
                                ctx,
                                Shape { m, k, n },
                                mode(update),
                                &layout.options,
                            )?;
                            report.bytes = report.bytes.max(other.bytes);
                        }
                    }
                }
            }
        }
        let copies = [tile.a(), tile.b(), tile.c()].into_iter().zip(layout.copied).filter(|x| x.1);
        let copies = copies.map(|((rows, cols), _)| Mat::<D::Cell>::bytes(rows, cols));
        let turning = self.factors.iter().any(|factor| factor.is_column_major());
        let turning =
            if turning { ctx.threads() * D::turning_bytes(tile.m.max(tile.k)) } else { 0 };
        let own = copies.fold(INCIDENTAL_BYTES + turning, usize::saturating_add);
        let tiles = if tile == shape { String::new() } else { format!(", in tiles of {tile}") };
        let mut report = report.under(format!("{shape} over {}{tiles}", self.ring), own);
        report.bytes = report.bytes.saturating_mul(layout.streams);
        Ok(report)
    }

    /// What [`run`](Self::run) would do, into integers unless `into_cells`.
    pub fn report(&self, ctx: &Context, into_cells: bool) -> Result<Report> {
        let shape = self.shape()?;
        let plain = D::PLAIN && size_of::<D::Cell>() == 8;
        self.describe(ctx, shape, &self.layout(ctx, shape, into_cells || plain)?)
    }

    /// Writes `αAB + βC` to `output`, which must have its shape.
    pub fn run(&self, ctx: &Context, output: Output<'_, D::Cell>) -> Result<()> {
        let output = match output {
            Output::Integers(words) if D::PLAIN => {
                words.cast().map_or_else(Output::Integers, Output::Cells)
            }
            other => other,
        };
        let shape = self.shape()?;
        let layout = self.layout(ctx, shape, matches!(output, Output::Cells(_)))?;
        if layout.streams > 1 {
            return self.stream(
                &ctx.share(layout.streams),
                &layout,
                0..shape.m,
                0..shape.n,
                output,
            );
        }
        self.run_tiles(ctx, &layout, 0..shape.m, 0..shape.n, output)
    }

    fn stream(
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
    fn run_tiles(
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
