//! What `--show` and `--search` print. Each table follows a blank line, and starts with a line of
//! headings after a `#`.

use crate::console::Console;
use crate::failure::{Failure, Result};
use rotifer::TextTransform;
use std::ffi::OsString;
use std::fmt::Display;

const MOST_ROWS: usize = 100_000;
/// For the tables that grow with the square of their rows.
const MOST_WIDE_ROWS: usize = 2_000;
const SEARCH_SPACING: usize = 1024;
const HEADING: &str = "Tables";

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
enum Table {
    /// The sorted rotations
    Rotations,
    /// The suffix array
    Sa,
    /// The letters that each row shares with the one above
    Lcp,
    /// The last-to-first mapping
    Lf,
    /// The count of each symbol before each checkpoint
    Rank,
    /// The runs of one symbol
    Runs,
    /// The move-to-front code
    Mtf,
    /// H0 to Hk, in bits a symbol
    Entropy,
}

#[derive(clap::Args)]
pub struct Tables {
    /// Also print these tables, such as sa,lcp
    #[arg(long, value_name = "LIST", value_delimiter = ',', help_heading = HEADING)]
    show: Vec<Table>,
    /// Print the rows that match at each step of a backward search
    #[arg(long, value_name = "PATTERN", help_heading = HEADING)]
    search: Option<OsString>,
    /// The rows between checkpoints of the rank table [default: 4]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..), help_heading = HEADING)]
    checkpoint: Option<u32>,
    /// The list that move-to-front starts with [default: the letters in order, then $]
    #[arg(long, value_name = "LETTERS", help_heading = HEADING)]
    mtf_list: Option<OsString>,
    /// The k of the last entropy [default: 3]
    #[arg(long, value_name = "K", help_heading = HEADING)]
    order: Option<u8>,
}

/// Letters for a cell. Those that cannot be seen, or would break the table, are escaped.
fn legible(letters: impl IntoIterator<Item = u8>) -> String {
    let spell = |letter: u8| match letter {
        b'\'' | b'"' => char::from(letter).into(),
        _ => letter.escape_ascii().to_string(),
    };
    letters.into_iter().map(spell).collect()
}

fn joined(items: impl IntoIterator<Item: Display>, separator: &str) -> String {
    items.into_iter().map(|item| item.to_string()).collect::<Vec<_>>().join(separator)
}

fn table(headings: &str, rows: impl Iterator<Item = String>) -> String {
    rows.fold(format!("\n#{headings}\n"), |text, row| text + &row + "\n")
}

impl Tables {
    /// A table's own option asks for it too.
    fn has(&self, table: Table) -> bool {
        self.show.contains(&table)
            || match table {
                Table::Rank => self.checkpoint.is_some(),
                Table::Mtf => self.mtf_list.is_some(),
                Table::Entropy => self.order.is_some(),
                _ => false,
            }
    }

    pub fn are_wanted(&self) -> bool {
        self.search.is_some() || clap::ValueEnum::value_variants().iter().any(|&it| self.has(it))
    }

    fn spacing(&self) -> usize {
        self.checkpoint.unwrap_or(4) as usize
    }

    /// Refuses, before the sort, a table that would be too large for a text of `len`.
    pub fn check(&self, len: usize) -> Result<()> {
        let has_any = |tables: &[Table]| tables.iter().any(|&table| self.has(table));
        let pattern = self.search.as_ref().map_or(0, |pattern| pattern.len());
        for (is_wanted, what, rows, most) in [
            (self.has(Table::Rotations), "rotations", len, MOST_WIDE_ROWS),
            (
                has_any(&[Table::Sa, Table::Lcp, Table::Lf, Table::Mtf]),
                "sa, lcp, lf or mtf",
                len,
                MOST_ROWS,
            ),
            (self.has(Table::Rank), "rank at this --checkpoint", len / self.spacing(), MOST_ROWS),
            (true, "--search", pattern.min(len), MOST_WIDE_ROWS),
        ] {
            if is_wanted && rows > most {
                return Err(Failure::Failed(format!(
                    "a table of {what} would have {rows} rows; the limit is {most}"
                )));
            }
        }
        Ok(())
    }

    /// The end of the first line, and all that follows it.
    pub fn print(&self, transform: &TextTransform, console: &Console) -> Result<Vec<u8>> {
        let mut text = "\n".to_string() + &self.rows(transform);
        if self.has(Table::Rank) {
            let letters = transform.alphabet().into_iter().map(|letter| legible([letter]));
            let ranks = transform.ranks(self.spacing());
            let rows =
                ranks.checkpoints().map(|(row, counts)| format!("{row}\t{}", joined(counts, "\t")));
            text += &table(&format!("row\t{}", joined(letters, "\t")), rows);
        }
        if self.has(Table::Runs) {
            let count = transform.runs().count();
            if count > MOST_ROWS {
                console.warn(&format!("only the first {MOST_ROWS} runs are listed"));
            }
            let runs = transform
                .runs()
                .take(MOST_ROWS)
                .map(|(symbol, len)| format!("{}\t{len}", legible([symbol])));
            text += &(table("symbol\tlength", runs) + &format!("runs\t{count}\n"));
        }
        if self.has(Table::Mtf) {
            let by_default = || [&transform.alphabet()[1..], b"$"].concat();
            let list = self.mtf_list.clone().map_or_else(by_default, OsString::into_encoded_bytes);
            let code = joined(transform.move_to_front(&list)?, " ");
            text += &table(&format!("move-to-front from {}", legible(list)), [code].into_iter());
        }
        if self.has(Table::Entropy) {
            let entropies =
                transform.entropies(self.order.unwrap_or(3).into()).into_iter().enumerate();
            text += &table(
                "entropy\tbits a symbol",
                entropies.map(|(k, bits)| format!("H{k}\t{bits:.4}")),
            );
        }
        text.extend(
            self.search.as_ref().map(|pattern| search(transform, pattern.as_encoded_bytes())),
        );
        Ok(text.into())
    }

    /// One table has all the columns that have a value for each row.
    fn rows(&self, transform: &TextTransform) -> String {
        let numbers = |all: &[u32]| all.iter().map(u32::to_string).collect::<Vec<_>>();
        let rows = 0..transform.symbols().len();
        let letters = |of: &dyn Fn(usize) -> String| rows.clone().map(of).collect();
        let mut columns = Vec::new();
        columns.extend(self.has(Table::Sa).then(|| ("sa", numbers(transform.suffix_array()))));
        columns.extend(self.has(Table::Lcp).then(|| ("lcp", numbers(&transform.lcp()))));
        columns.extend(self.has(Table::Lf).then(|| ("lf", numbers(&transform.lf()))));
        columns.extend(
            self.has(Table::Rotations)
                .then(|| ("rotation", letters(&|row| legible(transform.rotation(row))))),
        );
        if columns.is_empty() {
            return String::new();
        }
        columns.insert(0, ("first", letters(&|row| legible(transform.rotation(row).take(1)))));
        columns.insert(1, ("last", letters(&|row| legible([transform.symbols()[row]]))));
        let line =
            |row: usize| format!("{row}\t{}", joined(columns.iter().map(|it| &it.1[row]), "\t"));
        table(&format!("row\t{}", joined(columns.iter().map(|it| it.0), "\t")), rows.map(line))
    }
}

fn search(transform: &TextTransform, pattern: &[u8]) -> String {
    let steps: Vec<_> = transform.ranks(SEARCH_SPACING).search(pattern).collect();
    let line = |(step, rows): (usize, &std::ops::Range<usize>)| {
        let matched = legible(pattern[pattern.len() - 1 - step..].iter().copied());
        format!("{matched}\t{}\t{}\t{}", rows.start, rows.end, rows.len())
    };
    let mut text = table("matched\tstart\tend\trows", steps.iter().enumerate().map(line));
    let mut hits = transform.suffix_array()[steps.last().cloned().unwrap_or_default()].to_vec();
    text += &format!("hits\t{}\n", hits.len());
    if (1..=MOST_WIDE_ROWS).contains(&hits.len()) {
        hits.sort_unstable();
        text += &format!("positions\t{}\n", joined(hits, " "));
    }
    text
}
