//! Turns a panic in another crate into an error.

use crate::files::error::{Error, Result};
use std::panic::{AssertUnwindSafe, catch_unwind};

/// Runs another crate's decoder or parser, which a damaged file can make panic. Our own code stays outside.
pub(crate) fn guard_decoder<T>(decode: impl FnOnce() -> T) -> Result<T> {
    catch_unwind(AssertUnwindSafe(decode)).map_err(|_| Error::malformed("the decoder failed on it"))
}
