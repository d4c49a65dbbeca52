//! Arrays that grow in a temporary file, since their size is not known until they are whole.

use super::Pages;
use crate::{Error, Result};
use bytemuck::{Pod, cast_slice, cast_slice_mut};
use std::fs::File;
use std::io::{Read, Seek, Write};
use std::marker::PhantomData;
use std::path::{Path, PathBuf};

/// The file has no name, so nothing is left of it however the process ends.
pub(crate) struct Spill<T> {
    folder: PathBuf,
    file: File,
    len: usize,
    item: PhantomData<T>,
}

impl<T: Pod> Spill<T> {
    pub fn new(folder: &Path) -> Result<Self> {
        let file = tempfile::tempfile_in(folder).map_err(Error::io(folder))?;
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
        let mut items = Pages::ready(self.len)?;
        let read =
            self.file.rewind().and_then(|()| self.file.read_exact(cast_slice_mut(&mut items)));
        read.map_err(Error::io(&self.folder))?;
        Ok(items)
    }
}
