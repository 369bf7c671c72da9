//! Files that hold named variables: MATLAB's, R's and HDF5, with NWB and DeepLabCut's among them.
//!
//! Each decodes to a `Value`, of which `choose` picks a part and `tabulate` makes a table. NWB and DeepLabCut say
//! what their numbers mean, so they go the way of motion capture.

mod choose;
mod deeplabcut;
mod hdf5;
mod long_form;
mod mat5;
mod mat73;
mod matlab;
mod nwb;
mod r_classes;
mod r_stream;
mod tabulate;
#[cfg(test)]
mod tests;
mod value;

use super::budget::Budget;
use super::guard::without_panic;
use super::sheet::{Options, Sheet};
use r_stream::Saved;
use value::{Fields, Value, damaged};

const VERSION_4: &str = "it is a MATLAB file of version 4, which is not read; in MATLAB, run s = load('old.mat'); save('new.mat', '-struct', 's', '-v7')";

/// `None` if the content is of no such format.
pub fn read(bytes: &[u8], options: Options, budget: &Budget) -> Option<Result<Sheet, String>> {
    without_panic(|| by_format(bytes, options, budget)).unwrap_or_else(|cause| Some(Err(damaged(cause))))
}

fn by_format(bytes: &[u8], options: Options, budget: &Budget) -> Option<Result<Sheet, String>> {
    let is_wanted = |name: &str| choose::leads_into(options.variable, name);
    let from_matlab = |variables: Result<Fields, String>| {
        of_variables(variables.map_err(|cause| format!("as a MATLAB file, {cause}"))?, options, budget)
    };
    Some(if mat73::is_version_7_3(bytes) {
        from_matlab(mat73::variables(bytes, &is_wanted, budget))
    } else if mat5::is_version_5(bytes) {
        from_matlab(mat5::variables(bytes, &is_wanted, budget))
    } else if bytes.starts_with(hdf5::SIGNATURE) {
        from_hdf5(bytes, options, budget).map_err(|cause| format!("as an HDF5 file, {cause}"))
    } else if mat5::is_version_4(bytes) {
        Err(VERSION_4.to_owned())
    } else {
        r_stream::unpacked(bytes)?.and_then(|stream| from_r(stream, options, budget))
    })
}

fn of_variables(variables: Fields, options: Options, budget: &Budget) -> Result<Sheet, String> {
    tabulate::sheet(choose::among(variables, options.variable, budget)?, options, budget)
}

fn from_r(stream: Box<dyn std::io::Read + '_>, options: Options, budget: &Budget) -> Result<Sheet, String> {
    match r_stream::read(stream, budget).map_err(|cause| format!("as a file of R's, {cause}"))? {
        Saved::Variables(variables) => of_variables(variables, options, budget),
        Saved::Nameless(value) => tabulate::sheet(choose::within(value, options.variable, budget)?, options, budget),
    }
}

fn from_hdf5(bytes: &[u8], options: Options, budget: &Budget) -> Result<Sheet, String> {
    let root = hdf5::root(bytes)?;
    let members = root.members(budget)?;
    if root.attributes()?.get("nwb_version").is_some() {
        return nwb::sheet(&root, options, budget);
    }
    if members.iter().any(|member| member.name() == "nwb_version") {
        return Err(
            "it is a file of NWB 1, which is not read; in Python, read its series with h5py and save them as CSV"
                .to_owned(),
        );
    }
    if let Some(sheet) = deeplabcut::sheet(&members, options, budget) {
        return sheet;
    }
    let variable = |member: &hdf5::Node| {
        let is_wanted = choose::leads_into(options.variable, member.name());
        Ok((member.name().to_owned(), if is_wanted { member.tree(0, budget)? } else { Value::empty() }))
    };
    of_variables(members.iter().map(variable).collect::<Result<_, String>>()?, options, budget)
}
