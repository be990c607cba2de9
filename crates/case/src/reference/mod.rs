//! What the types that read a case say of its keys: to editors as a JSON schema, and to people as a page.

mod json_schema;
mod page;

pub use self::json_schema::json_schema;
pub use self::page::key_reference;
