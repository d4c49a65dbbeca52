//! Arrays that grow in a temporary file, since their size is not known until they are whole.

use super::pages::{HUGE_PAGE, Pages};
use crate::{Error, Result};
use bytemuck::{Pod, cast_slice, cast_slice_mut};
use rayon::prelude::*;
use std::fs::File;
use std::io::{BufWriter, Write};
use std::marker::PhantomData;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

const BUFFER: usize = 64 << 10;

/// The file has no name, so nothing is left of it however the process ends.
pub(crate) struct Spill<T> {
    folder: PathBuf,
    file: BufWriter<File>,
    len: usize,
    item: PhantomData<T>,
}

impl<T: Pod> Spill<T> {
    pub fn new(folder: &Path) -> Result<Self> {
        let file = tempfile::tempfile_in(folder).map_err(Error::io(folder))?;
        let file = BufWriter::with_capacity(BUFFER, file);
        Ok(Self { folder: folder.into(), file, len: 0, item: PhantomData })
    }

    pub fn extend(&mut self, items: &[T]) -> Result<()> {
        self.len += items.len();
        self.file.write_all(cast_slice(items)).map_err(Error::io(&self.folder))
    }

    pub fn len(&self) -> usize {
        self.len
    }

    /// The memory that [`load`](Self::load) takes.
    pub fn bytes(&self) -> usize {
        self.len * size_of::<T>()
    }

    pub fn load(mut self) -> Result<Pages<T>> {
        let (mut items, file) = (Pages::zeroed(self.len)?, &mut self.file);
        let read = file.flush().and_then(|()| {
            let parts = cast_slice_mut(&mut items).par_chunks_mut(HUGE_PAGE).enumerate();
            parts.try_for_each(|(i, part)| {
                file.get_ref().read_exact_at(part, (i * HUGE_PAGE) as u64)
            })
        });
        read.map_err(Error::io(&self.folder))?;
        Ok(items)
    }
}
