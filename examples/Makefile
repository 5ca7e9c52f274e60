# One waveform file per spec in specs/. Copy this folder, and edit scanner.yaml and the specs.
#   make -j        design what is out of date
#   make check     check every file against the scanner's limits
#   make accept    keep today's waveforms in golden/, to commit
#   make compare   fail if a waveform differs from the one in golden/

MRAUTOGRAD ?= mrautograd
NAMES := $(basename $(notdir $(wildcard specs/*.yaml)))
WAVEFORMS := $(NAMES:%=out/%.h5)

all: $(WAVEFORMS)

# The depfile adds the hardware and point files that the spec names.
out/%.h5: specs/%.yaml | out
	$(MRAUTOGRAD) design $< -o $@ --compact --depfile out/$*.d --quiet

check: $(WAVEFORMS)
	$(MRAUTOGRAD) check $^ --hardware scanner.yaml --junit out/report.xml

accept: $(WAVEFORMS) | golden
	cp $^ golden/

compare: $(NAMES:%=compare-%)

$(NAMES:%=compare-%): compare-%: out/%.h5
	$(MRAUTOGRAD) diff golden/$*.h5 $<

out golden:
	mkdir -p $@

clean:
	rm -rf out

.PHONY: all check accept compare $(NAMES:%=compare-%) clean
-include $(NAMES:%=out/%.d)
