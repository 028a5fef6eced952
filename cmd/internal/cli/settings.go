package cli

import (
	"github.com/spf13/cobra"

	"github.com/voxtop/voxtop/internal/format/setting"
	"github.com/voxtop/voxtop/simp"
)

// simpFlags has a flag for each of simp.Settings. They override a problem file.
type simpFlags struct {
	// texts has the flags that were given, and given is those alone as options.
	texts map[string]string
	given simp.Options
}

// add leaves out a flag that the command has already, with a meaning of its own.
func (f *simpFlags) add(c *cobra.Command) {
	f.texts = map[string]string{}
	for _, s := range simp.Settings() {
		if c.Flag(s.Name) != nil {
			continue
		}
		addFlag(c, s.Name, s.Help, setting.Value{Kind: setting.Kind(s.Type), Choices: s.Choices, Set: func(text string) error {
			// A script's empty variable overrides nothing.
			if text != "" {
				f.texts[s.Name] = text
			}
			return f.given.Set(s.Name, text)
		}})
	}
}

func (f *simpFlags) apply(o simp.Options) (simp.Options, error) {
	o, err := o.With(f.texts)
	return o, usage(err)
}
