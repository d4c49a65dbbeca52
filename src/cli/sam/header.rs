//! The header: references, the read group and the program.

use super::Settings;
use crate::console::Console;
use crate::failure::{Failure, Result};
use crate::names::{escape, reference_names};
use noodles_sam::Header;
use noodles_sam::header::ReferenceSequences;
use noodles_sam::header::record::value::Map;
use noodles_sam::header::record::value::map::{self, Program, ReferenceSequence, program};
use rotifer::Index;
use std::num::NonZeroUsize;
use std::str::FromStr;

const LONGEST_REFERENCE: u64 = i32::MAX as u64;

#[derive(Clone)]
pub struct ReadGroup {
    pub(super) id: String,
    fields: Map<map::ReadGroup>,
}

impl FromStr for ReadGroup {
    type Err = String;

    fn from_str(text: &str) -> std::result::Result<Self, String> {
        let text = text.replace("\\t", "\t");
        let line = match text.strip_prefix("@RG\t").unwrap_or(&text) {
            fields if fields.contains('\t') || fields.starts_with("ID:") => {
                format!("@RG\t{fields}")
            }
            id => format!("@RG\tID:{id}\tSM:{id}"),
        };
        let is_printable = line.bytes().all(|byte| matches!(byte, b'\t' | b' '..=b'~'));
        let header =
            line.parse::<Header>().ok().filter(|_| is_printable && !text.starts_with("@RG "));
        let group = header.as_ref().and_then(|header| header.read_groups().first());
        let (id, fields) =
            group.ok_or(r"expected an ID, or a line such as '@RG\tID:run1\tSM:sample'")?;
        Ok(Self { id: id.to_string(), fields: fields.clone() })
    }
}

pub(super) struct References {
    pub sequences: ReferenceSequences,
    /// The number of each record among them. SAM has no empty references.
    pub numbers: Vec<usize>,
}

impl References {
    pub fn of(index: &Index, console: &Console) -> Result<Self> {
        let (mut sequences, mut numbers) = (ReferenceSequences::default(), Vec::new());
        let mut has_warned = false;
        for (record, name) in index.records().zip(reference_names(index)) {
            numbers.push(sequences.len());
            let Some(len) = NonZeroUsize::new(record.len() as usize) else { continue };
            let is_allowed = |place, byte| {
                !(br#"\,"'`()[]{}<>"#.contains(&byte) || place == 0 && b"*=".contains(&byte))
            };
            let (mut escaped, shown) = (Vec::new(), String::from_utf8_lossy(&name));
            escape(&name, is_allowed, &mut escaped);
            if escaped != name && !std::mem::replace(&mut has_warned, true) {
                let escaped = String::from_utf8_lossy(&escaped);
                console.warn(&format!(
                    "names that SAM forbids are escaped, as {shown} is to {escaped}"
                ));
            }
            if record.len() > LONGEST_REFERENCE {
                let problem = format!("{shown} passes SAM's limit of {LONGEST_REFERENCE} bases");
                return Err(Failure::Failed(problem));
            }
            if sequences.insert(escaped.into(), Map::<ReferenceSequence>::new(len)).is_some() {
                return Err(Failure::Failed(format!(
                    "{shown} would have another record's name in SAM"
                )));
            }
        }
        Ok(Self { sequences, numbers })
    }
}

pub(super) fn header(references: ReferenceSequences, settings: &Settings) -> Header {
    let mut version = Map::<map::Header>::default();
    version.other_fields_mut().extend([
        (map::header::tag::SORT_ORDER, "unsorted".into()),
        (map::header::tag::GROUP_ORDER, "query".into()),
    ]);
    let mut program = Map::<Program>::default();
    program.other_fields_mut().extend([
        (program::tag::NAME, "rotifer".into()),
        (program::tag::VERSION, env!("CARGO_PKG_VERSION").into()),
        (program::tag::COMMAND_LINE, settings.command.as_str().into()),
    ]);
    let mut header = Header::builder().set_header(version).set_reference_sequences(references);
    if let Some(ReadGroup { id, fields }) = settings.read_group.clone() {
        header = header.add_read_group(id, fields);
    }
    header.add_program("rotifer", program).build()
}
