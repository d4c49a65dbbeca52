use crate::failure::Result;
use crate::fasta::{Wrapping, parts};
use crate::options::parse_length;
use crate::output::OutputOption;
use crate::pipeline;

/// Print random DNA as FASTA
#[derive(clap::Args)]
#[command(after_help = "Example:\n  rotifer random --length 5M --gc 0.41 --seed 7 -o random.fa")]
pub struct Arguments {
    /// The number of bases, such as 1500, 50k or 3.1G
    #[arg(long, value_name = "N", value_parser = parse_length)]
    length: u64,
    /// The chance of G or C, from 0 to 1
    #[arg(long, value_name = "FRACTION", default_value_t = 0.5, value_parser = parse_fraction)]
    gc: f64,
    /// The same seed gives the same bases
    #[arg(long, value_name = "N", default_value_t = 1)]
    seed: u64,
    #[command(flatten)]
    wrapping: Wrapping,
    #[command(flatten)]
    output: OutputOption,
}

fn parse_fraction(text: &str) -> std::result::Result<f64, &'static str> {
    let fraction = text.parse().ok().filter(|fraction| (0.0..=1.0).contains(fraction));
    fraction.ok_or("expected a fraction from 0 to 1, such as 0.41")
}

/// Number `place` of the SplitMix64 stream from `seed`. Any thread can start anywhere, and no crate's
/// upgrade can change a seed's bases.
fn draw(seed: u64, place: u64) -> u64 {
    let bits = seed.wrapping_add(place.wrapping_add(1).wrapping_mul(0x9e37_79b9_7f4a_7c15));
    let bits = (bits ^ bits >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let bits = (bits ^ bits >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    bits ^ bits >> 31
}

impl Arguments {
    pub fn run(self) -> Result<()> {
        let Self { length, gc, seed, wrapping, output } = self;
        let header = format!("random simulated, length={length} gc={gc} seed={seed}");
        let (stream, strong) = (draw(seed, 0), (gc * (1u64 << 63) as f64) as u64);
        let base = |bits: u64| b"ATCG"[2 * usize::from(bits >> 1 < strong) + (bits & 1) as usize];
        pipeline::run(parts(0..length).map(Ok), output.create([])?, |part, text| {
            let letters: Vec<_> = part.clone().map(|place| base(draw(stream, place))).collect();
            wrapping.print(header.as_bytes(), (part.start, length), &letters, text)
        })
    }
}
