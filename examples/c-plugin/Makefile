# Builds libpso.so, libpso.dylib or pso.dll. In a copy of this folder, set FASOPT_INCLUDE to where fasopt_plugin.h is.
FASOPT_INCLUDE ?= ../../crates/plugin/include
CFLAGS ?= -O2 -Wall -Wextra

MACHINE := $(shell $(CC) -dumpmachine)
LIBRARY := $(if $(findstring mingw,$(MACHINE))$(findstring windows,$(MACHINE)),pso.dll,libpso.$(if $(findstring apple,$(MACHINE)),dylib,so))

$(LIBRARY): pso.c $(FASOPT_INCLUDE)/fasopt_plugin.h
	$(CC) $(CFLAGS) -std=c11 -I$(FASOPT_INCLUDE) -fPIC -fvisibility=hidden -shared -o $@ pso.c -lm

clean:
	rm -f $(LIBRARY)

.PHONY: clean
