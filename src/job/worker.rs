//! A second thread for steps of a few microseconds, far too short to start or even wake a thread for.

use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;

use super::{Job, lock};

type Task<'a> = &'a mut (dyn FnMut() + Send);

/// A thread that spins, ready to take half of a step.
#[derive(Default)]
pub struct Worker {
    has_thread: bool,
    /// The offered task. The worker holds this lock for as long as it runs the task.
    task: Mutex<Option<Task<'static>>>,
    is_offered: AtomicBool,
    is_stopped: AtomicBool,
}

impl Worker {
    /// Runs `work` with a worker, which has a thread of its own if the job may use two.
    pub fn scoped<R>(job: Job, work: impl FnOnce(&Worker) -> R) -> R {
        let worker = Worker { has_thread: job.threads > 1, ..Worker::default() };
        let (mut work, mut result) = (Some(work), None);
        worker.serving(&mut || result = work.take().map(|work| work(&worker)));
        result.expect("the work was done")
    }

    /// Not generic, so that the thread is compiled only once.
    fn serving(&self, work: &mut dyn FnMut()) {
        if !self.has_thread {
            return work();
        }
        thread::scope(|scope| {
            // If the system refuses the thread, every offer is simply taken back.
            let _ = thread::Builder::new().spawn_scoped(scope, || self.serve());
            let _stop = Finally(|| self.is_stopped.store(true, Ordering::Relaxed));
            work();
        });
    }

    /// Runs both closures. If the worker has not started `theirs` when `mine` ends, the caller runs that too,
    /// so a busy machine costs little.
    #[allow(unsafe_code)]
    pub fn join(&self, mine: impl FnOnce(), theirs: impl FnOnce() + Send) {
        let mut theirs = Some(theirs);
        let mut run_once = || theirs.take().map_or((), |task| task());
        if self.has_thread {
            let _withdraw = Finally(|| self.withdraw());
            // SAFETY: only the lifetime is changed. The worker reaches the task through the mutex alone, and
            // `withdraw` empties that, also on unwinding, before `run_once` is used again or dropped.
            *lock(&self.task) =
                Some(unsafe { std::mem::transmute::<Task<'_>, Task<'static>>(&mut run_once) });
            self.is_offered.store(true, Ordering::Release);
            mine();
        } else {
            mine();
        }
        run_once();
    }

    /// Takes the offer back, or waits for the worker to finish it.
    fn withdraw(&self) {
        let mut backoff = Backoff::default();
        loop {
            match self.task.try_lock() {
                Ok(mut task) => return *task = None,
                Err(std::sync::TryLockError::Poisoned(task)) => return *task.into_inner() = None,
                Err(std::sync::TryLockError::WouldBlock) => backoff.wait(),
            }
        }
    }

    fn serve(&self) {
        let mut backoff = Backoff::default();
        while !self.is_stopped.load(Ordering::Relaxed) {
            if self.is_offered.load(Ordering::Relaxed) && self.is_offered.swap(false, Ordering::Acquire) {
                let mut offer = lock(&self.task);
                if let Some(task) = offer.take() {
                    task();
                }
                backoff = Backoff::default();
            }
            backoff.wait();
        }
    }
}

/// Spins briefly, then lets other threads have the core.
#[derive(Default)]
struct Backoff(u32);

impl Backoff {
    fn wait(&mut self) {
        self.0 = self.0.saturating_add(1);
        if self.0 < 200 { std::hint::spin_loop() } else { thread::yield_now() }
    }
}

struct Finally<F: FnMut()>(F);

impl<F: FnMut()> Drop for Finally<F> {
    fn drop(&mut self) {
        (self.0)();
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::simd::Level;

    #[test]
    fn each_half_runs_exactly_once() {
        for threads in [1, 2] {
            let (mut mine, mut theirs) = (0u64, 0u64);
            Worker::scoped(Job::new(threads, Level::Portable), |worker| {
                for step in 0..20_000 {
                    worker.join(
                        || mine += (0..step % 300).map(std::hint::black_box).count().min(1) as u64,
                        || theirs += 1,
                    );
                    assert_eq!(theirs, step + 1);
                }
            });
            assert_eq!(mine, (0..20_000).filter(|step| step % 300 > 0).count() as u64);
        }
    }
}
