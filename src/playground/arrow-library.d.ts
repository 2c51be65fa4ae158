// The build makes this module from apache-arrow's bundle for browsers.

import type * as Arrow from "apache-arrow";

declare const library: typeof Arrow;
export default library;
