import { Command } from "commander";
import { SETTINGS, type SettingName, flagOf, readSettings, variableOf } from "../spec/settings.js";

type Flags = Partial<Record<SettingName, string>>;

async function serve(flags: Flags): Promise<void> {
  const settings = readSettings(flags, process.env);
  const starting = import("../server/serve.js").then(({ startServer }) => startServer(settings));
  // A terminal and npm each pass on one Ctrl-C, so a second signal changes nothing.
  const stop = (): void => {
    void starting.then((server) => server.close()).then(() => process.exit(0));
  };
  process.on("SIGTERM", stop).on("SIGINT", stop);
  await starting;
}

export function serveCommand(): Command {
  const command = new Command("serve").description("run the sorting service");
  for (const name of Object.keys(SETTINGS) as SettingName[]) {
    const { help, default: fallback } = SETTINGS[name];
    const text = `${help} (${variableOf(name)}; default: ${fallback})`;
    const isSwitch = fallback === "false";
    const value = isSwitch ? "[value]" : "<value>";
    const option = command.createOption(`${flagOf(name)} ${value}`, text);
    command.addOption(isSwitch ? option.preset("true") : option);
  }
  return command.action(serve);
}
