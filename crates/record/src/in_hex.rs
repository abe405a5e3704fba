//! Bytes as hex digits in JSON. `hex`'s own serialiser builds its text a character at a time.

pub(crate) use hex::deserialize;
use serde::Serializer;
use serde::ser::Error;

pub(crate) fn serialize<S: Serializer, const N: usize>(
    bytes: &[u8; N],
    serializer: S,
) -> Result<S::Ok, S::Error> {
    let mut pairs = [[0; 2]; N];
    let digits = pairs.as_flattened_mut();
    hex::encode_to_slice(bytes, digits).map_err(S::Error::custom)?;
    serializer.serialize_str(str::from_utf8(digits).map_err(S::Error::custom)?)
}
