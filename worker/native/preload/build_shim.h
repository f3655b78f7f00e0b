// What the worker must know of build_shim.c.
#pragma once

// The flags that a compiler may get in a schema's build. None changes the code.
#define PS_QUIET_FLAGS "-w", "-Wno-all", "-Wno-extra"
#define PS_NO_DEBUG_FLAG "-g0"
#define PS_PIPE_FLAG "-pipe"
