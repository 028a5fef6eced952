package structure

import (
	"go/ast"
	"go/doc"
	"go/parser"
	"go/token"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	kit "github.com/voxtop/voxtop/internal/testing/testkit"
)

const module = "github.com/voxtop/voxtop/"

var positions = token.NewFileSet()

// eachFile visits the source that people write, whatever its build tags, with its folder.
func eachFile(t *testing.T, visit func(folder string, isTest bool, file *ast.File)) {
	kit.OK(t, fs.WalkDir(os.DirFS(kit.Root()), ".", func(path string, _ fs.DirEntry, err error) error {
		if err != nil || !strings.HasSuffix(path, ".go") || strings.HasSuffix(path, "_gen.go") {
			return err
		}
		file, err := parser.ParseFile(positions, kit.Root(path), nil, parser.ParseComments)
		if err == nil {
			visit(filepath.ToSlash(filepath.Dir(path)), strings.HasSuffix(path, "_test.go"), file)
		}
		return err
	}))
}

func ownImports(file *ast.File) (packages []string) {
	for _, spec := range file.Imports {
		if name, own := strings.CutPrefix(strings.Trim(spec.Path.Value, `"`), module); own {
			packages = append(packages, name)
		}
	}
	return packages
}

// mapped lists the packages in the first column of the manual's map.
func mapped() (packages []string) {
	_, text, _ := strings.Cut(string(kit.Must(os.ReadFile(kit.Root("docs", "architecture.md")))), "\n## Packages")
	text, _, _ = strings.Cut(text, "\n## ")
	for _, cell := range regexp.MustCompile(`(?m)^\|[^|]*`).FindAllString(text, -1) {
		for _, name := range regexp.MustCompile("`(.*?)`").FindAllStringSubmatch(cell, -1) {
			packages = append(packages, name[1])
		}
	}
	return packages
}

func TestTheMapHasEveryPackageAndImportsRunDownIt(t *testing.T) {
	order := mapped()
	found := map[string]bool{}
	eachFile(t, func(folder string, isTest bool, file *ast.File) {
		found[folder] = true
		if isTest || folder == "." {
			return
		}
		if !slices.Contains(order, folder) {
			t.Fatalf("docs/architecture.md lacks %s", folder)
		}
		for _, imported := range ownImports(file) {
			if slices.Index(order, imported) <= slices.Index(order, folder) {
				t.Errorf("%s imports %s, which is not below it in docs/architecture.md", folder, imported)
			}
		}
	})
	for _, name := range order {
		if !found[name] {
			t.Errorf("docs/architecture.md has %s, which does not exist", name)
		}
	}
}

func TestTensorLinksNoSolver(t *testing.T) {
	linked := string(kit.Must(exec.Command("go", "list", "-deps", module+"tensor").Output()))
	kit.Contains(t, linked, "internal/device/cpu")
	if strings.Contains(linked, "internal/solver") {
		t.Fatal(linked)
	}
}

func TestExamplesCanBePasted(t *testing.T) {
	count := 0
	eachFile(t, func(folder string, _ bool, file *ast.File) {
		for _, example := range doc.Examples(file) {
			count++
			if example.Play == nil {
				t.Errorf("Example%s of %s needs more than its own file", example.Name, folder)
			} else if slices.ContainsFunc(ownImports(example.Play), func(name string) bool { return strings.Contains(name, "internal/") }) {
				t.Errorf("Example%s of %s uses an internal package", example.Name, folder)
			}
		}
	})
	kit.AtMost(t, "a bound on the examples found", 15, float64(count))
}

// belongsInAHeader allows what the condition is about: a new variable, or a call's error.
func belongsInAHeader(statement ast.Stmt) bool {
	assignment, isAssignment := statement.(*ast.AssignStmt)
	if !isAssignment {
		return statement == nil
	}
	last, isName := assignment.Lhs[len(assignment.Lhs)-1].(*ast.Ident)
	return assignment.Tok == token.DEFINE || len(assignment.Rhs) == 1 && isName && last.Name == "err"
}

func TestNoStatementHidesInAHeader(t *testing.T) {
	eachFile(t, func(_ string, _ bool, file *ast.File) {
		for node := range ast.Preorder(file) {
			var header ast.Stmt
			switch node := node.(type) {
			case *ast.IfStmt:
				header = node.Init
			case *ast.SwitchStmt:
				header = node.Init
			case *ast.ForStmt:
				header = node.Init
			}
			if !belongsInAHeader(header) {
				t.Errorf("%v: give this statement a line of its own", positions.Position(header.Pos()))
			}
		}
	})
}
