// What the worker must know of build_shim.c.
#pragma once

// The flags that a compiler may get in a schema's build. None changes the code.
static const char* const kPsSchemaFlags[] = {"-w", "-Wno-all", "-Wno-extra", "-g0", "-pipe"};
