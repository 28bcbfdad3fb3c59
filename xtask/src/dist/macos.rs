//! The installer for macOS.

use super::contents::{Contents, make_readable, packaging};
use super::tools::{CODESIGN, PKGBUILD, PRODUCTBUILD, XCRUN};
use anyhow::{Result, bail};
use std::env;
use std::path::{Path, PathBuf};
use xtask::bundle::{self, Bundle, Format, OLDEST_MACOS, VERSION};
use xtask::shell::{copy, read, run, write};

const VST3_FOLDER: &str = "Library/Audio/Plug-Ins/VST3";
const CLAP_FOLDER: &str = "Library/Audio/Plug-Ins/CLAP";
/// A folder of our own, since `/usr/local/bin` and `/usr/local/share` may belong to Homebrew.
const PREFIX: &str = "usr/local/evenkeel";

/// What Apple asks of software that is to open with no warning.
struct Keys {
    application_identity: String,
    installer_identity: String,
    notary_key_file: String,
    notary_key_id: String,
    notary_issuer: String,
}

impl Keys {
    const VARIABLES: [&str; 5] = [
        "EVENKEEL_APPLICATION_IDENTITY",
        "EVENKEEL_INSTALLER_IDENTITY",
        "EVENKEEL_NOTARY_KEY_FILE",
        "EVENKEEL_NOTARY_KEY_ID",
        "EVENKEEL_NOTARY_ISSUER",
    ];

    /// All of the keys, or none. Gatekeeper blocks a package that was made with only some.
    fn read(variable: impl Fn(&str) -> Option<String>) -> Result<Option<Keys>> {
        let value = |name: &str| variable(name).unwrap_or_default();
        let missing = Vec::from_iter(Keys::VARIABLES.into_iter().filter(|name| value(name).is_empty()));
        if missing.len() == Keys::VARIABLES.len() {
            return Ok(None);
        } else if !missing.is_empty() {
            bail!("to sign and notarise, also set {}", missing.join(", "));
        }
        let [application_identity, installer_identity, notary_key_file, notary_key_id, notary_issuer] =
            Keys::VARIABLES.map(value);
        Ok(Some(Keys { application_identity, installer_identity, notary_key_file, notary_key_id, notary_issuer }))
    }

    fn from_environment() -> Result<Option<Keys>> {
        Keys::read(|name| env::var(name).ok())
    }
}

pub fn check_setup() -> Result<()> {
    [PKGBUILD, PRODUCTBUILD, CODESIGN, XCRUN].iter().try_for_each(|tool| tool.find().map(drop))?;
    Keys::from_environment().map(drop)
}

pub fn pack(contents: &Contents) -> Result<Vec<PathBuf>> {
    let keys = Keys::from_environment()?;
    for bundle in Bundle::all() {
        sign(&contents.folder.join(bundle.file_name()), keys.as_ref())?;
    }
    sign(&contents.program, keys.as_ref())?;
    contents.add_manuals()?;
    build_component(contents)?;

    let (installer, distribution) = (contents.package(".pkg"), contents.staging.join("distribution.xml"));
    write(&distribution, &filled_in("macos/distribution.xml")?)?;
    let mut product = PRODUCTBUILD.command()?;
    product.arg("--distribution").arg(distribution).arg("--package-path").arg(&contents.staging);
    if let Some(keys) = &keys {
        product.args(["--timestamp", "--sign", &keys.installer_identity]);
    }
    run(product.arg(&installer))?;
    match &keys {
        Some(keys) => notarise(&installer, keys)?,
        None => eprintln!("Without keys, Gatekeeper will block this installer: see docs/internals/releasing.md"),
    }
    Ok(vec![installer])
}

fn filled_in(template: &str) -> Result<String> {
    let text = read(&packaging(template))?.replace("@IDENTIFIER@", bundle::identifier());
    Ok(text.replace("@VERSION@", VERSION).replace("@OLDEST_MACOS@", OLDEST_MACOS))
}

fn sign(code: &Path, keys: Option<&Keys>) -> Result<()> {
    let mut codesign = CODESIGN.command()?;
    match keys {
        // The notary accepts only code with the hardened runtime and a timestamp.
        Some(keys) => codesign.args(["--options", "runtime", "--timestamp", "--sign", &keys.application_identity]),
        None => codesign.args(["--sign", "-"]),
    };
    run(codesign.arg("--force").arg(code))
}

/// Writes `component.pkg`, which holds the files. The installer wraps it with a title and the systems that it allows.
fn build_component(contents: &Contents) -> Result<()> {
    let (root, properties) = (contents.staging.join("root"), contents.staging.join("component.plist"));
    contents.copy_bundles(&root.join(VST3_FOLDER), &root.join(CLAP_FOLDER))?;
    contents.copy_to_prefix(&root.join(PREFIX))?;
    write(&root.join(PREFIX).join("uninstall.sh"), &filled_in("macos/uninstall.sh")?)?;
    copy(&packaging("macos/path"), &root.join("private/etc/paths.d/evenkeel"))?;
    make_readable(&root)?;
    write(&properties, &component_properties())?;
    run(PKGBUILD
        .command()?
        .args(["--identifier", bundle::identifier(), "--version", VERSION, "--install-location", "/"])
        .arg("--root")
        .arg(root)
        .arg("--component-plist")
        .arg(properties)
        .arg(contents.staging.join("component.pkg")))
}

/// Has each bundle replaced whole and in the standard folder, whichever version is there or elsewhere on the disk.
fn component_properties() -> String {
    let entries = Bundle::all().map(|bundle| {
        let folder = if bundle.format == Format::Vst3 { VST3_FOLDER } else { CLAP_FOLDER };
        format!(
            "<dict>
  <key>RootRelativeBundlePath</key><string>{folder}/{}</string>
  <key>BundleIsRelocatable</key><false/>
  <key>BundleIsVersionChecked</key><false/>
  <key>BundleHasStrictIdentifier</key><false/>
  <key>BundleOverwriteAction</key><string>upgrade</string>
</dict>\n",
            bundle.file_name()
        )
    });
    let entries = entries.concat();
    format!("<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<plist version=\"1.0\"><array>\n{entries}</array></plist>\n")
}

fn notarise(installer: &Path, keys: &Keys) -> Result<()> {
    let mut submit = XCRUN.command()?;
    submit.args(["notarytool", "submit"]).arg(installer).args(["--wait", "--key", &keys.notary_key_file]);
    run(submit.args(["--key-id", &keys.notary_key_id, "--issuer", &keys.notary_issuer]))?;
    // A rejected installer has no ticket to staple, so this fails even where notarytool has not.
    run(XCRUN.command()?.args(["stapler", "staple"]).arg(installer))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn keys_are_taken_all_together_or_not_at_all() {
        assert!(Keys::read(|_| Some(String::new())).unwrap().is_none());
        assert_eq!(Keys::read(|name| Some(name.into())).unwrap().unwrap().notary_key_id, "EVENKEEL_NOTARY_KEY_ID");
        let partial = Keys::read(|name| (name != "EVENKEEL_NOTARY_ISSUER").then(|| name.into()));
        assert!(partial.err().unwrap().to_string().ends_with("also set EVENKEEL_NOTARY_ISSUER"));
    }

    #[test]
    fn the_installer_refuses_a_macos_older_than_the_code_needs() {
        let distribution = filled_in("macos/distribution.xml").unwrap();
        assert!(distribution.contains(&format!("<os-version min=\"{OLDEST_MACOS}\"/>")) && !distribution.contains('@'));
    }

    #[test]
    fn the_path_and_the_uninstaller_name_what_is_installed() {
        assert_eq!(read(&packaging("macos/path")).unwrap(), format!("/{PREFIX}/bin\n"));
        let script = filled_in("macos/uninstall.sh").unwrap();
        assert!(script.contains(PREFIX) && Bundle::all().iter().all(|bundle| script.contains(&bundle.file_name())));
    }
}
