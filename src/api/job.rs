//! The build of an FM-index that has read its input and knows that it fits.

use crate::Result;
use crate::catalog::Draft;
use crate::event::Observer;
use crate::fm::{self, Parameters};
use crate::sort::{Plan, Text};
use crate::store::{Kind, Layout, Target};

pub(super) struct Job {
    draft: Draft,
    keeps_bases: bool,
    parameters: Parameters,
    plan: Plan,
    layout: Layout,
}

impl Job {
    pub fn new(draft: Draft, keeps_bases: bool, parameters: Parameters, plan: Plan) -> Self {
        let catalog =
            draft.sections(keeps_bases).into_iter().map(|(name, bytes)| (name, bytes.len()));
        let layout =
            Layout::new(Kind::FmIndex, &catalog.chain(parameters.sections()).collect::<Vec<_>>());
        Self { draft, keeps_bases, parameters, plan, layout }
    }

    pub fn file_size(&self) -> usize {
        self.layout.file_size()
    }

    pub fn finish(self, target: &Target, observer: Observer) -> Result<()> {
        let Self { draft, keeps_bases, parameters, plan, mut layout } = self;
        let (written, text) = rayon::join(
            || layout.write(target, &draft.sections(keeps_bases)),
            || Text::assemble(draft.bases(), &draft.pieces()),
        );
        written?;
        drop(draft);
        fm::write(text?, &plan, parameters, &mut layout, target, observer)?;
        layout.seal(target)
    }
}
