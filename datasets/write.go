package datasets

import (
	"archive/tar"
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"strings"

	"github.com/klauspost/compress/gzip"

	"github.com/voxtop/voxtop/internal/store/atomicfile"
)

// ConvertOptions configures Convert.
type ConvertOptions struct {
	// Renumber gives the ids 0, 1, 2 and so on, which DL4TO needs.
	Renumber bool
	// Overwrite replaces files that are in the way.
	Overwrite bool
	// OnSample is called once per sample, with the error of one that has to be left out. If it is nil or returns an
	// error, such a sample ends the conversion.
	OnSample func(id string, err error) error
}

// Convert writes a dataset in SELTO's layout: as a flat archive if path ends in .tar.gz or .tgz, else as a folder.
func Convert(ctx context.Context, d *Dataset, path string, options ConvertOptions) error {
	lower := strings.ToLower(path)
	if strings.HasSuffix(lower, ".tar.gz") || strings.HasSuffix(lower, ".tgz") {
		return options.writeArchive(ctx, d, path)
	}
	return options.writeFolder(ctx, d, path)
}

func (o ConvertOptions) writeFolder(ctx context.Context, d *Dataset, folder string) error {
	// Nothing is written if any file is in the way.
	for i, id := range d.ids {
		for _, suffix := range []string{".csv", "_info.csv"} {
			if err := atomicfile.Vacant(filepath.Join(folder, o.name(id, i)+suffix), o.Overwrite); err != nil {
				return err
			}
		}
	}
	return o.each(ctx, d, func(name string, data []byte) error { return atomicfile.WriteBytes(filepath.Join(folder, name), data) })
}

func (o ConvertOptions) writeArchive(ctx context.Context, d *Dataset, path string) error {
	if err := atomicfile.Vacant(path, o.Overwrite); err != nil {
		return err
	}
	return atomicfile.Write(path, func(w io.Writer) error {
		packed := gzip.NewWriter(w)
		archive := tar.NewWriter(packed)
		err := o.each(ctx, d, func(name string, data []byte) error {
			if err := archive.WriteHeader(&tar.Header{Name: name, Mode: 0o644, Size: int64(len(data))}); err != nil {
				return err
			}
			_, err := archive.Write(data)
			return err
		})
		return cmp.Or(err, archive.Close(), packed.Close())
	})
}

func (o ConvertOptions) name(id string, place int) string {
	if o.Renumber {
		return fmt.Sprint(place)
	}
	return FileName(id)
}

// each passes the two files of every sample to write.
func (o ConvertOptions) each(ctx context.Context, d *Dataset, write func(name string, data []byte) error) error {
	written := 0
	for sample := range d.All() {
		var voxels, info bytes.Buffer
		design, err := sample.Load()
		if err == nil {
			err = WriteSELTO(&voxels, &info, design)
		}
		if err == nil {
			name := o.name(sample.ID, written)
			if err := cmp.Or(write(name+".csv", voxels.Bytes()), write(name+"_info.csv", info.Bytes())); err != nil {
				return err
			}
			written++
		}
		if o.OnSample != nil {
			err = o.OnSample(sample.ID, err)
		}
		if err := cmp.Or(err, ctx.Err()); err != nil {
			return err
		}
	}
	if written == 0 {
		return errors.New("no sample could be converted, so nothing is written")
	}
	return nil
}
