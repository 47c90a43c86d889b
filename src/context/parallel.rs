//! Running tasks side by side. The work moves to a pool while the calling thread waits and keeps
//! the watcher's callback going. Where no pool can be had, the same tasks run in turn.

use std::ops::Range;
use std::sync::mpsc::{self, RecvTimeoutError};

use rayon::iter::{IntoParallelIterator, ParallelIterator};

use super::{Context, Cutoff, pool, watch};
use crate::error::Result;

/// The least work, in cycles, that pays for waking a thread (`benches/tune.py threads`).
const TASK_CYCLES: Cutoff = Cutoff::new("task_cycles", 300_000);

impl Context {
    /// The same with a share of at most `threads` threads.
    pub fn share(&self, threads: usize) -> Self {
        Self { threads: threads.clamp(1, self.threads), ..self.clone() }
    }

    /// The same on one thread.
    pub fn serial(&self) -> Self {
        self.share(1)
    }

    /// How many threads a job of about `cycles` CPU cycles can use with profit.
    #[inline]
    pub fn threads_for(&self, cycles: f64) -> usize {
        if self.threads == 1 {
            return 1;
        }
        ((cycles / self.cutoff(TASK_CYCLES).max(1) as f64) as usize).clamp(1, self.threads)
    }

    /// Runs `body` on the pool. The methods below do so by themselves; an algorithm with many
    /// parallel steps calls this once around them all, and each step then starts at once.
    pub fn install<R: Send>(&self, body: impl FnOnce(&Self) -> R + Send) -> R {
        if self.threads == 1 {
            return body(self);
        }
        let (mut body, mut result) = (Some(body), None);
        self.enter(&mut |ctx| result = body.take().map(|body| body(ctx)));
        result.expect("`enter` runs its task once")
    }

    fn enter(&self, task: &mut (dyn FnMut(&Self) + Send)) {
        if rayon::current_thread_index().is_some() && rayon::current_num_threads() == self.pool_size
        {
            return task(self);
        }
        let Some(pool) = pool::get(self.pool_size) else { return task(&self.serial()) };
        let (running, finished) = mpsc::channel::<()>();
        pool.in_place_scope(|scope| {
            scope.spawn(|_| {
                let _running = running;
                task(self);
            });
            while finished.recv_timeout(watch::INTERVAL / 2) == Err(RecvTimeoutError::Timeout) {
                // A stop is latched in the watcher, where the task finds it.
                let _ = self.check();
            }
        });
    }

    /// Runs two tasks, each with half of the threads.
    pub fn join<A: Send, B: Send>(
        &self,
        first: impl FnOnce(&Self) -> Result<A> + Send,
        second: impl FnOnce(&Self) -> Result<B> + Send,
    ) -> Result<(A, B)> {
        self.install(|ctx| {
            if ctx.threads == 1 {
                return Ok((first(ctx)?, second(ctx)?));
            }
            let (more, fewer) = (ctx.share(ctx.threads.div_ceil(2)), ctx.share(ctx.threads / 2));
            let (a, b) = rayon::join(|| first(&more), || second(&fewer));
            Ok((a?, b?))
        })
    }

    /// Runs `task` on each item, sharing the threads out among them, and gives the results in order.
    pub fn map<T: Send, R: Send>(
        &self,
        items: Vec<T>,
        task: impl Fn(&Self, T) -> Result<R> + Sync,
    ) -> Result<Vec<R>> {
        let task: &(dyn Fn(&Self, T) -> Result<R> + Sync) = &task;
        if items.len() <= 1 {
            return items.into_iter().map(|item| task(self, item)).collect();
        }
        self.install(|ctx| {
            let each = ctx.share(ctx.threads / items.len());
            let run = |item| each.check().and_then(|()| task(&each, item));
            if ctx.threads == 1 {
                items.into_iter().map(run).collect()
            } else {
                items.into_par_iter().map(run).collect()
            }
        })
    }

    /// [`map`](Self::map) without results.
    pub fn for_each<T: Send>(
        &self,
        items: Vec<T>,
        task: impl Fn(&Self, T) -> Result<()> + Sync,
    ) -> Result<()> {
        self.map(items, task).map(drop)
    }
}

/// `0..len` in consecutive ranges of `size`, the last perhaps shorter.
pub fn spans(len: usize, size: usize) -> impl Iterator<Item = Range<usize>> + Clone {
    let size = size.max(1);
    (0..len).step_by(size).map(move |start| start..len.min(start.saturating_add(size)))
}

/// The size, a multiple of `unit`, that cuts `len` into the fewest near-equal spans of at most
/// about `most`.
pub fn even_span(len: usize, most: usize, unit: usize) -> usize {
    let count = len.div_ceil(most.max(unit) / unit * unit).max(1);
    len.div_ceil(count).max(1).next_multiple_of(unit)
}
