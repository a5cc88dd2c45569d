#[derive(clap::Args)]
pub struct Explore {}
impl Explore {
    pub fn main(self, _: &crate::Options) -> super::Status {
        Ok(0)
    }
}
