//! Indexes phage lambda, and finds its restriction sites.
//!
//!     cargo run --example sites

use rotifer::{Builder, Strand};

const ENZYMES: [(&str, &str); 3] = [("EcoRI", "GAATTC"), ("BamHI", "GGATCC"), ("BsaI", "GGTCTC")];

fn main() -> rotifer::Result<()> {
    let index = Builder::new().build(["data/lambda.fa"])?;

    // A batch is much faster than one pattern at a time.
    let all_hits = index.locate_many(ENZYMES.map(|(_, site)| site))?;
    for ((enzyme, _), hits) in ENZYMES.iter().zip(all_hits) {
        for hit in hits {
            let strand = if hit.strand == Strand::Forward { '+' } else { '-' };
            let around = index.record(hit.record).extract(hit.start - 5..hit.end + 5)?;
            println!("{enzyme}\t{}\t{strand}\t{}", hit.start, String::from_utf8_lossy(&around));
        }
    }

    // A cursor grows a pattern at either end.
    let (mut cursor, mut run) = (index.cursor()?, 0);
    while cursor.append(b'A').count() > 0 {
        (cursor, run) = (cursor.append(b'A'), run + 1);
    }
    println!("The longest run of A has {run} bases, and occurs {} times.", cursor.count());
    Ok(())
}
