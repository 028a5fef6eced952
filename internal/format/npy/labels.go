package npy

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// textPattern matches strings of a fixed width: U has four bytes to a character, and S one.
var textPattern = regexp.MustCompile(`['"]descr['"]\s*:\s*['"]([<>|=]?)([US])([1-9][0-9]{0,3})['"]`)

// ReadLabels reads a list of strings or of numbers, of at most limit bytes, as text.
func ReadLabels(source io.Reader, limit int) (labels []string, err error) {
	data, err := io.ReadAll(io.LimitReader(source, int64(limit)+1))
	if err != nil {
		return nil, err
	}
	if len(data) > limit {
		return nil, fmt.Errorf("the list has more than %d bytes", limit)
	}
	body := bytes.NewBuffer(data)
	header, err := readHeader(body)
	if err != nil {
		return nil, err
	}
	kind := textPattern.FindStringSubmatch(header)
	if kind == nil {
		numbers, err := Read(bytes.NewReader(data), limit)
		for _, number := range numbers.Values {
			labels = append(labels, strconv.FormatFloat(number, 'f', -1, 64))
		}
		return labels, err
	}
	order, letter := kind[1], kind[2]
	width, _ := strconv.Atoi(kind[3])
	decode := func(cell []byte) string { return string(cell) }
	if letter == "U" {
		width *= 4
		decode = func(cell []byte) string { return fromUTF32(cell, order == ">") }
	}
	if body.Len()%width != 0 {
		return nil, errors.New("the list is cut short")
	}
	for cell := range slices.Chunk(body.Bytes(), width) {
		labels = append(labels, strings.TrimRight(decode(cell), "\x00"))
	}
	return labels, nil
}

func fromUTF32(data []byte, isBigEndian bool) string {
	var order binary.ByteOrder = binary.LittleEndian
	if isBigEndian {
		order = binary.BigEndian
	}
	var text []rune
	for character := range slices.Chunk(data, 4) {
		text = append(text, rune(order.Uint32(character)))
	}
	return string(text)
}
