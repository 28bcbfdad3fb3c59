//! Works through many inputs in parallel, while another thread follows the progress or cancels.

use crate::files::cancel::Cancel;
use crate::files::error::{Error, Result};
use crate::files::{self, Found, Input};
use rayon::prelude::*;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

/// What a job has made of its inputs. One that fails does not stop the rest.
#[derive(Debug)]
#[non_exhaustive]
pub struct Batch<T> {
    /// The outcome of each programme, in the order of the inputs.
    pub results: Vec<Result<T, Failed>>,
    /// What the folders held besides: files that are not audio, hidden ones, and links to folders.
    pub skipped: Vec<PathBuf>,
}

/// An input that a job could not do.
#[derive(Debug, thiserror::Error)]
#[error("{name}: {error}")]
#[non_exhaustive]
pub struct Failed {
    /// The input's path.
    pub name: String,
    /// The cause.
    pub error: Error,
}

/// Follows a job, and cancels it. Clones share their state, so give one to the job and keep one.
#[derive(Clone, Debug, Default)]
pub struct Control {
    cancel: Cancel,
    inputs: Arc<Mutex<Vec<InputProgress>>>,
}

#[derive(Debug)]
struct InputProgress {
    /// The bits of [`Input::progress`].
    share_read: Arc<AtomicU64>,
    is_done: bool,
}

/// How far a job has come.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Progress {
    /// How many inputs there are. It is zero until they have been found.
    pub inputs: usize,
    /// How many of them are finished.
    pub done: usize,
    /// From 0 to 1. It steps back where a job starts another pass over an input.
    pub share: f64,
}

impl Control {
    /// Stops the job soon. Each input that is not finished fails with [`Error::Cancelled`], and leaves no file behind.
    pub fn cancel(&self) {
        self.cancel.request();
    }

    /// Whether [`cancel`](Self::cancel) has been called. That lasts, so the next job needs a new `Control`.
    pub fn is_cancelled(&self) -> bool {
        self.cancel.is_requested()
    }

    /// How far the job has come.
    pub fn progress(&self) -> Progress {
        let inputs = self.lock();
        let share_of = |input: &InputProgress| {
            if input.is_done { 1.0 } else { f64::from_bits(input.share_read.load(Ordering::Relaxed)) }
        };
        Progress {
            inputs: inputs.len(),
            done: inputs.iter().filter(|input| input.is_done).count(),
            share: inputs.iter().map(share_of).sum::<f64>() / inputs.len().max(1) as f64,
        }
    }

    fn lock(&self) -> MutexGuard<'_, Vec<InputProgress>> {
        self.inputs.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// One file, whose reading this can cancel.
    pub(super) fn input(&self, path: impl Into<PathBuf>) -> Input {
        let mut input = Input::new(path);
        input.cancel = self.cancel.clone();
        input
    }

    /// The programmes in files and folders, whose reading this can cancel.
    pub(super) fn search(&self, paths: &[impl AsRef<Path>], joins_split_files: bool) -> Found {
        let paths = Vec::from_iter(paths.iter().map(|path| path.as_ref().to_path_buf()));
        let mut found = files::search(&paths, joins_split_files);
        found.inputs.iter_mut().for_each(|input| input.cancel = self.cancel.clone());
        found
    }

    fn follow(&self, inputs: &[Input]) {
        let unread = |input: &Input| {
            input.progress.store(0f64.to_bits(), Ordering::Relaxed);
            InputProgress { share_read: input.progress.clone(), is_done: false }
        };
        *self.lock() = inputs.iter().map(unread).collect();
    }

    /// Does `work` for each input and its index, in parallel. The results are in the order of the inputs.
    pub(super) fn each<T: Send>(
        &self,
        inputs: &[Input],
        work: impl Fn(usize, &Input) -> Result<T> + Sync,
    ) -> Vec<Result<T, Failed>> {
        self.follow(inputs);
        let attempt = |(index, input): (usize, &Input)| {
            let result = self.attempt(|| work(index, input));
            self.lock().get_mut(index).into_iter().for_each(|input| input.is_done = true);
            result.map_err(|error| Failed { name: input.name(), error })
        };
        match inputs {
            [only] => vec![attempt((0, only))],
            _ => inputs.par_iter().enumerate().with_max_len(1).map(attempt).collect(),
        }
    }

    /// Does `work` that reads all of the inputs, and succeeds or fails as a whole.
    pub(super) fn together<T>(&self, inputs: &[Input], work: impl FnOnce() -> Result<T>) -> Result<T> {
        self.follow(inputs);
        let result = self.attempt(work);
        self.lock().iter_mut().for_each(|input| input.is_done = true);
        result
    }

    fn attempt<T>(&self, work: impl FnOnce() -> Result<T>) -> Result<T> {
        self.cancel.check()?;
        // Ctrl-C also ends ffmpeg, so an error that follows it says nothing of the file.
        catch_defect(work).map_err(|error| if self.is_cancelled() { Error::Cancelled } else { error })
    }
}

/// Turns a panic in our own code into an error, so that the other inputs are still done.
fn catch_defect<T>(work: impl FnOnce() -> Result<T>) -> Result<T> {
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|panic| {
        let message = panic.downcast_ref::<&str>().copied().or(panic.downcast_ref::<String>().map(String::as_str));
        Err(Error::Defect(message.unwrap_or("a panic").into()))
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::files::read::guard_decoder;

    #[test]
    fn our_own_panic_is_not_blamed_on_a_decoder_and_spares_the_other_inputs() {
        let inputs = ["ours", "theirs", "sound"].map(Input::new);
        let results = Control::default().each(&inputs, |index, _| match index {
            0 => panic!("index {index} is out of range"),
            1 => guard_decoder(|| panic!("a bad frame")),
            _ => Ok(()),
        });
        let errors = Vec::from_iter(results.iter().map(|result| result.as_ref().err().map(|failed| &failed.error)));
        assert!(
            matches!(errors[..], [Some(Error::Defect(text)), Some(Error::Malformed(_)), None] if text == "index 0 is out of range"),
            "{errors:?}"
        );
    }
}
